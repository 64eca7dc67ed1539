"""The finite-volume method on a uniform grid. Private."""
