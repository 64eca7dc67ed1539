"""Numba's compiler, told what it need not do for the package's own functions."""
