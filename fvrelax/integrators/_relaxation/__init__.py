"""Relaxation: the updates, and the search for γ."""
