"""One file for each equation: its variables, entropy, waves, and its public class. Private.

`fluxes/_equation.py` says what the formulas take and return.
"""
