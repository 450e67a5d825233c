"""Readers of terrain surveys: grids, points and their coordinate systems."""
