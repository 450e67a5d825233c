"""A stand-in for another program: FS = 4 c / (gamma H) for a wedge behind a vertical cut 6 m high."""

import csv
import sys
from pathlib import Path

rows = list(csv.DictReader(Path(sys.argv[1]).read_text(encoding="utf-8").splitlines()))
cohesion, unit_weight = (sum(float(row[key]) for row in rows) for key in ("cohesion", "unit_weight"))
print("Factor of safety:", 4 * cohesion / (unit_weight * 6))
print("Normal end")
