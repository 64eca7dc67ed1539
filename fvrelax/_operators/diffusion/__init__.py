"""Diffusion of species, by implicit steps along lines."""
