"""Pore water. `water.py` says what a kind of it must answer, and `kinds.py` lists the kinds."""
