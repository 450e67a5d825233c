"""Groundwater flow, saturated or not.

`equations.py` has the method, and `flow.py` puts the parts together.
"""
