"""The Python interface for scripts and notebooks: `Study`, and the results of its methods."""
