"""Keeping compiled kernels on disk."""
