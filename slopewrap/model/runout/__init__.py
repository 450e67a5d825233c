"""A study's slope as the grid and the particles of the run-out stage."""
