"""Limit equilibrium: the methods of slices, and the infinite slope."""
