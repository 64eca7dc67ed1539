"""Step control: error estimates, tolerances, and noticing that a run has stalled."""
