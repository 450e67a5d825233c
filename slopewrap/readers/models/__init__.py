"""Readers of the model files that other programs write."""
