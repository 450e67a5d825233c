"""Loads. `load.py` says what a kind of load must answer, and `kinds.py` lists the kinds."""
