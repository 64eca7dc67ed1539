"""Formulas on one or two states, which know no line and no grid."""
