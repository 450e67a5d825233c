"""The steps of a run besides its sampling. `sequence.py` puts them in order."""
