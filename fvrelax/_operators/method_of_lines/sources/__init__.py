"""The user's source under the method of lines: as a term, and in a stage."""
