"""What a static field adds to a face: a force, or a wind."""
