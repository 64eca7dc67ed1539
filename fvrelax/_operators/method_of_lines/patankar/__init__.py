"""Patankar weights on a grid."""
