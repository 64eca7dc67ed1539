"""The Python around the compiled time loop: options, batches, outputs, limits and errors."""
