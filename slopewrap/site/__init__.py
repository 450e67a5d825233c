"""Site investigation files, and the statistics of their readings."""
