"""A bank of collapse mechanisms, each of which gives an FS in any ground by a dot product."""
