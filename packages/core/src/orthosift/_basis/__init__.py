"""Factors, their product, and the index sets and points that belong to it."""
