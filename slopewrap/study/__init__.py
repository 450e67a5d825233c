"""Read and validate the study file, and word its errors.

Each table checks its own keys. The modules `check_*.py` raise Mistake where one table does not fit another.
"""
