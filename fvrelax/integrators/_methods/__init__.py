"""The methods, and the tables in which they are written."""
