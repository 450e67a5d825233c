"""What the benchmarks share."""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

from slopewrap.model.build import build_model
from slopewrap.model.project import Project
from slopewrap.reliability.methods.streams import normals, stream

EXAMPLES = Path(__file__).parents[1] / "examples"
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each timed process might compile SciPy's source anew


def variant(example: str, path: Path, changes: dict[str, str]) -> Path:
    """Write an example with some of its text replaced."""
    text = (EXAMPLES / example / "study.toml").read_text(encoding="utf-8")
    for old, new in changes.items():
        if old not in text:
            raise ValueError(f"{example} has no '{old}'")
        text = text.replace(old, new)
    path.write_text(text, encoding="utf-8")
    return path


def measured(*arguments: object, python: str = sys.executable) -> tuple[dict, float, float]:
    """Run a command. Returns its result, the seconds, and the peak GB of all its processes together."""
    start, peak = time.perf_counter(), 0
    command = [python, "-P", "-m", "slopewrap", *map(str, arguments), "--json"]
    with psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        while True:
            try:
                output, errors = process.communicate(timeout=0.25)
                break
            except subprocess.TimeoutExpired:
                with suppress(psutil.Error):
                    peak = max(peak, sum(p.memory_info().rss for p in [process, *process.children(True)]))
    if not output:
        raise RuntimeError(f"slopewrap ended with code {process.returncode}:\n{errors.decode()[-3000:]}")
    return json.loads(output), time.perf_counter() - start, peak / 1e9


def fields(study: Path, name: str, count: int, seed: int) -> tuple:
    """A study's model, and random vectors for it."""
    project = Project(study)
    return build_model(project, name, Path()), normals(stream(seed, 0, 0), count, project.ground.size)
