"""Strength models. `strength.py` says what one must answer, and `kinds.py` lists them."""
