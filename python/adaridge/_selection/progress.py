"""A line on standard error that shows how a long search is getting on."""

import math
import sys
import time
from collections.abc import Callable
from typing import Self

from adaridge import _checks

# Seconds between two versions of the line.
_PAUSE = 0.2


class Watch:
    """Is told of each fit, and passes on the best so far."""

    def __init__(self, progress: bool | Callable[[int, float], object]) -> None:
        self._report = progress if callable(progress) else None
        self._prints = not callable(progress) and _checks.flag("progress", progress)
        self._began = self._shown = time.monotonic()
        self._fits = self._width = 0
        self.restart()

    def __bool__(self) -> bool:
        return self._prints or self._report is not None

    def restart(self) -> None:
        """Objectives at another scale do not compare with the earlier ones."""
        self._size, self._objective = 0, math.inf

    def __call__(self, size: int, objective: float) -> None:
        self._fits += 1
        if objective < self._objective:
            self._size, self._objective = size, objective
            if self._report is not None:
                self._report(size, objective)
        if self._prints and time.monotonic() - self._shown > _PAUSE:
            self._show("")

    def _show(self, end: str) -> None:
        self._shown = time.monotonic()
        line = (
            f"select: {self._shown - self._began:.0f} s, {self._fits:,} fits, "
            f"the best with {self._size:,} columns and objective {self._objective:.8g}"
        )
        print(f"\r{line:{self._width}}", end=end, file=sys.stderr, flush=True)
        self._width = len(line)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._prints and self._fits:
            self._show("\n")
