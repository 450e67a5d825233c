"""The Python interface for scripts and notebooks: `Study`, `Solution` and `Run`."""
