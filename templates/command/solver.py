"""A stand-in for your program. Each line of its input has a depth, a unit weight and a strength."""

import math
import sys
from pathlib import Path

SHEAR = math.sin(math.radians(30)) * math.cos(math.radians(30))

rows = [map(float, line.split()) for line in Path(sys.argv[1]).read_text(encoding="utf-8").splitlines()]
print("FS =", min(strength / (SHEAR * weight * depth) for depth, weight, strength in rows))
