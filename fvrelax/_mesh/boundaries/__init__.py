"""Boundary conditions: as the user states them, as tables, and as passes over a line."""
