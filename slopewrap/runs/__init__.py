"""A run: its stages, its analyses in the store, and its summary.

`carry_out.py` has the order of a run, and `stages/` its steps. In each step:

1. `sampling.py` runs the study's method, which asks for the outcomes of random vectors.
2. `evaluator.py` takes each outcome from the store (`storage/`), or has it analysed (`workers/`).
3. `probes.py` does the same for the search for modes and for `mesh_limits.py`, whose solves are no samples.

The results then follow from the weighted samples alone: `answer.py` gives Pf, `headline.py` adds the other
errors to it, `warnings.py` finds reasons to doubt it, and `summary.py` gathers them all.
`storage/archive.py` reads a run back.
"""
