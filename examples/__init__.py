"""The studies that `slopewrap init --example NAME` copies, one folder each."""
