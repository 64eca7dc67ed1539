"""Warnings before a run, and the words for how it went."""
