"""Sampling methods: choose the next vectors and return weighted samples."""
