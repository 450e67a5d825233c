"""Dikes from D-Stability files."""
