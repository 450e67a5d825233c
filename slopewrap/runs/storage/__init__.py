"""A run's folder and its store, and how a run is read back from them."""
