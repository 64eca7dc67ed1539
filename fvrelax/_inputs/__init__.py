"""What users bring, in the package's own terms: arrays on the grid, and times."""
