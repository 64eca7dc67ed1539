"""Reactions in each cell of a grid."""
