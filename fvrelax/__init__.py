"""Positive, conservative and entropy-stable solvers."""
