"""The upwind flux of "sharp"."""
