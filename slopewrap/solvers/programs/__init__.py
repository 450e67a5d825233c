"""Solvers that are other programs: write a deck, run it, and read its answer."""
