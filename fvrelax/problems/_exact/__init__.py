"""Exact solutions that take more than a formula."""
