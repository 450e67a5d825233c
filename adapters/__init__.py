"""One module per solver, found through the `slopewrap.adapters` entry points."""
