"""Progress on standard error: bars in a terminal, and plain lines elsewhere."""

import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import rich.progress
from rich.console import Console


class Progress:
    """Shows nothing. Its subclasses show what it works out."""

    def __init__(self) -> None:
        self._first: dict[str, tuple[float, int]] = {}

    def note(self, text: str) -> None:
        pass

    def restart(self) -> None:
        """Before another run."""
        self._first.clear()

    def warn(self, warning: object) -> None:
        self.note(f"Warning: {warning}")

    def update(self, stage: Mapping[str, Any], computed: int, certain: bool) -> None:
        """`computed` leaves out results from the store. The total is a guess until it is `certain`."""
        label = f"{stage['name']} ({stage['model']})"
        done = stage["done"]
        total = stage["total"]
        now = time.monotonic()
        remark = "starting"
        if computed:  # the clock starts at the first result, after compilation and factorisation
            start, before = self._first.setdefault(label, (now, computed))
            if computed > before:
                remark = f"{duration((now - start) / (computed - before) * (total - done))} left"
        if not certain and done == total:
            return
        if done == total:
            remark = f"done, {done - computed} already known" if done > computed else "done"
        self._show(label, done, total, remark)

    def _show(self, label: str, done: int, total: int, remark: str) -> None:
        pass


class _Lines(Progress):
    def __init__(self) -> None:
        super().__init__()
        self._last: dict[str, tuple[float, str]] = {}

    def restart(self) -> None:
        super().restart()
        self._last.clear()

    def note(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)

    def _show(self, label: str, done: int, total: int, remark: str) -> None:
        line = f"{label}: {done}/{total}, {remark}"
        now = time.monotonic()
        when, last = self._last.get(label, (-float("inf"), ""))
        if line != last and (done == total or now - when > 5):
            self._last[label] = now, line
            self.note(line)


class _Bars(Progress):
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
    if seconds < 100:
        return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.2g} s"
    return f"{seconds / 60:.1f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
