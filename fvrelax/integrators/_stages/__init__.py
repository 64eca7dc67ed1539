"""From a method's table to a program, and the loop that runs it."""
