"""Species on a grid: the public classes, and their Python-side assembly."""
