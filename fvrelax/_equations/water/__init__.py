"""The parts of `ShallowWater`: its formulas, and what lies beyond its open ends."""
