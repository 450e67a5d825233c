"""The statistics of site readings."""
