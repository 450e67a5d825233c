"""The levels of a surveyed ground and of its layers, on one grid."""
