"""Messages and progress on standard error."""

import re
import shutil
import sys
import threading
import time

import click

_CLEAR = "\r\x1b[K"
_lock = threading.Lock()


def printable(text: str) -> str:
    """Names from files must not break the line or steer the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", text).rstrip()


def say(*lines: str) -> None:
    with _lock:
        click.echo((_CLEAR if sys.stderr.isatty() else "") + "\n".join(map(printable, lines)), err=True)


class Progress:
    """A line that shows the task and the time, on a terminal, once work has lasted half a second."""

    def __init__(self, quiet: bool) -> None:
        self.begin("")
        self._shown = not quiet and sys.stderr.isatty()
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._show, daemon=True)

    def begin(self, task: str, samples: int = 0) -> None:
        self._task, self._samples, self._done = printable(task), samples, 0

    def count(self) -> None:
        with _lock:
            self._done += 1

    def _show(self) -> None:
        began = time.monotonic()
        while not self._ended.wait(0.5):
            line = f"{time.monotonic() - began:.0f} s  {self._task}"
            if self._samples > 1:
                line += f": {self._done} of {self._samples} samples done"
            with _lock:
                click.echo(_CLEAR + line[: shutil.get_terminal_size().columns - 1], err=True, nl=False)
        click.echo(_CLEAR, err=True, nl=False)

    def __enter__(self) -> "Progress":
        if self._shown:
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        if self._shown:
            self._thread.join()
