"""The grid, its boundaries, and sweeps over its lines."""
