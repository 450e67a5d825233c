"""The study of Xiao et al. (2016): at the mean values, and whole, with five seeds."""

import tempfile

import numpy as np
from common import EXAMPLES, measured

STUDY = EXAMPLES / "xiao2016" / "study.toml"
PUBLISHED = {"coarse": (1.651, 7030, 85), "fine": (1.593, 9068, 91)}

for model, published in PUBLISHED.items():
    result = measured("solve", STUDY, "--model", model)[0]
    for key, expected in zip(("fs", "sliding_volume", "sliding_length"), published, strict=True):
        print(f"{model} {key}: {result[key]:.5g}, published {expected} ({result[key] / expected - 1:+.1%})")

rows = []
print("seed  coarse Pf  Pf        c.o.v.  risk   seconds  GB    warnings")
for seed in range(1, 6):
    with tempfile.TemporaryDirectory() as out:
        summary, seconds, memory = measured("run", STUDY, "--out", out, "--seed", seed)
    rows.append(
        [summary["stages"][0]["pf"], summary["pf"], summary["pf_cov"], summary["risk"], seconds, memory]
    )
    line = "{:.2e}   {:.2e}  {:.2f}    {:5.2f}  {:7.0f}  {:.2f}"
    print(f"{seed:<4}  {line.format(*rows[-1])}  {summary['warnings']}", flush=True)
print(f"mean  {line.format(*np.mean(rows, axis=0))}")
