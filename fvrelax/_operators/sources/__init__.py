"""The user's source."""
