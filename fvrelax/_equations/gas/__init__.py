"""The formulas of the ideal gas, and gravity on both gases."""
