"""The files that `slopewrap init --solver NAME` copies, one folder per solver."""
