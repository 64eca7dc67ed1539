"""What the package asks of the machine: errors, optional libraries, files, memory, processors."""
