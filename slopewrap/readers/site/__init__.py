"""Readers of site investigation files, and the one reader of tables."""
