"""Start the recorder on a script, in a process of its own."""

import json
import logging
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from slopewrap.core.errors import InputError
from slopewrap.mesh.model_file import MARK
from slopewrap.readers.models.script import recorder

SECONDS = 300
SUFFIXES = {"python": ".py", "tcl": ".tcl"}


def record(path: Path, text: str, language: str) -> dict[str, Any]:
    """Run a script, and return what `Recorder.end` writes: its commands and its trials.

    A file is run only if its name says that it is a script.
    """
    suffix = SUFFIXES[language]
    if path.suffix.lower() != suffix:
        raise InputError(
            f"{path}: looks like an OpenSees script, which can be read only by running it. It is not named "
            f"as a script, so it was not run. If you trust it, rename it to {path.stem}{suffix}."
        )
    logging.getLogger("slopewrap").warning(
        "Running the OpenSees script %s to read its model. What it writes goes to a temporary folder.", path
    )
    mark = re.search(MARK, text)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, recorder.SOURCE).write_text(text[: mark.start()] if mark else text, encoding="utf-8")
        words = [recorder.__name__, str(path.absolute()), language, folder, "marked" if mark else "whole"]
        try:
            process = subprocess.run(
                [sys.executable, "-P", "-B", "-m", *words],
                env=os.environ | {"TMPDIR": folder, "MPLBACKEND": "agg"},  # a plot opens no window
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=SECONDS,
            )
        except subprocess.TimeoutExpired:
            raise InputError(
                f"{path}: did not build its model in {SECONDS} s. Mark its end with `# slopewrap`."
            ) from None
        result = Path(folder, recorder.RESULT)
        failure = {"error": f"it ended early ({process.stderr[-200:].decode(errors='replace').strip()})"}
        recorded = json.loads(result.read_bytes()) if result.exists() else failure
    if recorded["error"]:
        raise InputError(f"{path}, {recorded['error']}. Correct it, or put the line `# slopewrap` before it.")
    return recorded
