"""What a run returns, and its files, exports and plots. Private."""
