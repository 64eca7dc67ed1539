"""A system as the user sees it, and as the rest of the package does."""
