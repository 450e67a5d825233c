"""Abaqus/Standard, by strength reduction with a field variable."""
