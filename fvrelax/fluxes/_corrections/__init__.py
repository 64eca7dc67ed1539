"""The two corrections that make any flux positive, and then entropy-stable."""
