"""Carrying concentrations: in a wind, or in a fluid whose flux of mass is known."""
