"""Pore pressure and groundwater flow. `water.py` has the protocol, and `kinds.py` lists the kinds."""
