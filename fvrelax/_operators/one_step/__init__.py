"""The operators of `OneStep`: its sweeps, and the relaxation that follows them."""
