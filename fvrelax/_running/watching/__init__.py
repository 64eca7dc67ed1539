"""Watching a run: gauges, extremes, the mass through each side, events and dense output."""
