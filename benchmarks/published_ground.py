"""Pf of Cho's (2010) slope in random ground. Name parts to run only those."""

import sys

from studies import monte_carlo, run, silt

FE, BISHOP = {"solver": "builtin"}, {"solver": "bishop", "search": "circle"}


def show(label: str, summary: dict) -> None:
    (low, high), fs = summary["pf_interval"], summary["fs"]
    print(
        f"{label}: Pf {summary['pf']:.4f} ({low:.4f} to {high:.4f}), FS {fs['mean']:.3f} with a standard "
        f"deviation of {fs['mean'] * fs['cov']:.3f}, c.o.v. {fs['cov']:.3f}",
        *summary["warnings"],
        flush=True,
    )


def cho() -> None:
    summary = run([silt("exponential", -0.5)], FE, {"method": "monte_carlo", "samples": 4000, "repeats": 3})
    show(f"Cho, -0.5, FE, from {[repeat['pf'] for repeat in summary['repeats']]}", summary)
    show("Cho, -0.5, Bishop", monte_carlo([silt("exponential", -0.5)], BISHOP, 10_000))
    show("Cho, -0.7, Bishop", run([silt("exponential", -0.7)], BISHOP, {"method": "subset", "samples": 3000}))


def meshes() -> None:
    """Cho's slope by the default generator and importance sampling, which is more precise for its cost."""
    for mesh in ({"element_size": 0.5}, {"element_size": 0.33}, {}):
        show(f"Cho, -0.5, FE {mesh}", run([silt("exponential", -0.5)], FE | mesh, {"method": "importance"}))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (cho, meshes)}
    for name in sys.argv[1:] or parts:
        parts[name]()
