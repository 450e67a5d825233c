"""Where the soils of a model lie, and its mesh. `geometry.py` has the protocol, and `kinds.py` the kinds."""
