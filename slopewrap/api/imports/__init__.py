"""Studies from the files of other programs."""
