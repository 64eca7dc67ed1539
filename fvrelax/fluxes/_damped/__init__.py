"""The dissipations that are subtracted from the entropy-conservative flux."""
