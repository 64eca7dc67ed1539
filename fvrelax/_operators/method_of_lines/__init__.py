"""The method of lines: the terms of a state, and the stages of a Runge-Kutta step."""
