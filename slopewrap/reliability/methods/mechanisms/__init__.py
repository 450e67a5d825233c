"""Small probabilities from a bank of mechanisms. `method.py` gives the steps."""
