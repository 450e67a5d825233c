"""Progress on standard error: bars in a terminal, and plain lines elsewhere."""

import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import rich.progress
from rich.console import Console


class Progress:
    """Tracks the stages of a run and estimates the time left. It shows nothing; its subclasses do."""

    def __init__(self) -> None:
        self._first_results: dict[str, tuple[float, int]] = {}  # for each stage, the time and the count

    def note(self, text: str) -> None:
        """Show a line of text."""

    def restart(self) -> None:
        """Forget the timings, before another run."""
        self._first_results.clear()

    def warn(self, warning: object) -> None:
        """Show a warning as soon as it is raised."""
        self.note(f"Warning: {warning}")

    def update(self, stage: Mapping[str, Any], computed: int, certain: bool) -> None:
        """Show how many of a stage's samples are done, and the time left.

        `computed` leaves out results from the store. The stage's total is a guess until it is `certain`.
        """
        label = f"{stage['name']} ({stage['model']})"
        done = stage["done"]
        total = stage["total"]
        now = time.monotonic()
        remark = "starting"
        if computed:  # the clock starts at the first result, after compilation and factorisation
            start, computed_at_start = self._first_results.setdefault(label, (now, computed))
            if computed > computed_at_start:
                seconds_each = (now - start) / (computed - computed_at_start)
                remark = f"{duration(seconds_each * (total - done))} left"
        if not certain and done == total:
            return
        if done == total:
            remark = f"done, {done - computed} already known" if done > computed else "done"
        self._show(label, done, total, remark)

    def _show(self, label: str, done: int, total: int, remark: str) -> None:
        pass


class _Lines(Progress):
    """Prints a plain line for a stage every five seconds at most, and when the stage ends."""

    def __init__(self) -> None:
        super().__init__()
        self._last_printed: dict[str, tuple[float, str]] = {}

    def restart(self) -> None:
        super().restart()
        self._last_printed.clear()

    def note(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)

    def _show(self, label: str, done: int, total: int, remark: str) -> None:
        line = f"{label}: {done}/{total}, {remark}"
        now = time.monotonic()
        last_time, last_line = self._last_printed.get(label, (-float("inf"), ""))
        if line != last_line and (done == total or now - last_time > 5):
            self._last_printed[label] = now, line
            self.note(line)


class _Bars(Progress):
    """Shows a bar for each stage, in a terminal."""

    def __init__(self, bars: rich.progress.Progress) -> None:
        super().__init__()
        self._bars = bars
        self._tasks: dict[str, rich.progress.TaskID] = {}

    def note(self, text: str) -> None:
        self._bars.console.print(text, markup=False, highlight=False, emoji=False, soft_wrap=True)

    def _show(self, label: str, done: int, total: int, remark: str) -> None:
        if label not in self._tasks:
            self._tasks[label] = self._bars.add_task(label, total=total, remark=remark)
        self._bars.update(self._tasks[label], completed=done, total=total, remark=remark)


@contextmanager
def showing(wanted: bool) -> Iterator[Progress]:
    """Give the display of progress that suits standard error, or a silent one if none is wanted."""
    if not wanted:
        yield Progress()
    elif not sys.stderr.isatty() or Console(stderr=True).is_dumb_terminal:
        yield _Lines()
    else:
        with rich.progress.Progress(
            rich.progress.TextColumn("{task.description}", markup=False),
            rich.progress.BarColumn(),
            rich.progress.MofNCompleteColumn(),
            rich.progress.TextColumn("{task.fields[remark]}"),
            console=Console(stderr=True),
            refresh_per_second=4,
        ) as bars:
            yield _Bars(bars)


def duration(seconds: float) -> str:
    """Format a time in seconds, minutes or hours, whichever suits its size."""
    if seconds < 100:
        return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.2g} s"
    return f"{seconds / 60:.1f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
