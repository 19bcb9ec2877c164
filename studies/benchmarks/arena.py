"""Races between contestants, each in an interpreter of its own, taking turns because machines drift."""

import contextlib
import itertools
import os
import pickle
import subprocess
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import environments
import numpy as np
from cells import Timing
from contestants import PACKAGES
from scipy import sparse

THREAD_VARIABLES = ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"]
FEWEST_ROUNDS, MOST_ROUNDS = 3, 9
SECONDS_EACH = 3
MOST_CRASHES = 5


@dataclass
class Entry:
    """A function of contestants.py with the files of its input and its options."""

    name: str
    paths: list[str]
    options: dict = field(default_factory=dict)
    threads: int = 1
    mapped: bool = False
    once: bool = False


class Crash(RuntimeError):
    pass


class Worker:
    def __init__(self, name, threads):
        self.name = name
        # A peer must see only its own environment, above all if it is another adaridge.
        own = {"PYTHONPATH": ""} if PACKAGES[name] in environments.REQUIREMENTS else {}
        self.process = subprocess.Popen(
            [environments.interpreter(PACKAGES[name]), Path(__file__).with_name("worker.py")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | own | dict.fromkeys(THREAD_VARIABLES, str(threads)),
        )

    def ask(self, *request):
        pickle.dump(request, self.process.stdin)
        self.process.stdin.flush()
        try:
            return pickle.load(self.process.stdout)
        except EOFError:
            raise Crash(f"{self.name} ended with status {self.process.wait()}") from None


class Arena(contextlib.ExitStack):
    """The interpreters and input files of one study."""

    def __init__(self, quick, versions=None):
        super().__init__()
        self.quick, self.workers, self.numbers = quick, {}, itertools.count()
        self.versions = {} if versions is None else versions
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory(dir=environments.FOLDER)))

    def size(self, full):
        """A count, cut to a tenth in a quick run."""
        return max(full // 10, 1) if self.quick else full

    def new_path(self, suffix=".npy"):
        return str(self.folder / f"{next(self.numbers)}{suffix}")

    def store(self, *arrays):
        paths = [self.new_path(".npz" if sparse.issparse(array) else ".npy") for array in arrays]
        for path, array in zip(paths, arrays, strict=True):
            if sparse.issparse(array):
                sparse.save_npz(path, array, compressed=False)
            else:
                np.save(path, array)
        return paths

    def worker(self, entry):
        key = entry.name, entry.threads
        if key not in self.workers:
            self.workers[key] = Worker(*key)
            self.enter_context(self.workers[key].process)
        return self.workers[key]

    def race(self, entries, most_rounds=MOST_ROUNDS):
        """The timings and the answers, by the labels of `entries`. Their files are then deleted."""
        os.sync()  # so that no write to disk runs beside the race
        for label, entry in entries.items():
            self.prepare(label, entry)
        timings, answers = {}, {}
        for label in entries:
            seconds, memory, answers[label] = self.run("first", label, entries)
            timings[label] = Timing([seconds], memory)
        for done in range(1, 2 if self.quick else most_rounds):
            for label, entry in entries.items():
                seconds = timings[label].seconds
                if not entry.once and (done < FEWEST_ROUNDS or sum(seconds) < SECONDS_EACH):
                    seconds.append(self.run("again", label, entries))
        for entry in entries.values():
            self.worker(entry).ask("forget")
        for path in {path for entry in entries.values() for path in entry.paths}:
            os.remove(path)
        return timings, answers

    def prepare(self, label, entry):
        request = "prepare", label, entry.name, entry.paths, entry.mapped, entry.options
        self.versions[PACKAGES[entry.name]] = self.worker(entry).ask(*request)

    def run(self, request, label, entries):
        """L0Learn crashes now and then, so a peer gets a new interpreter and another try."""
        entry = entries[label]
        for _ in range(0 if PACKAGES[entry.name] == "adaridge" else MOST_CRASHES):
            try:
                return self.worker(entry).ask(request, label)
            except Crash:
                del self.workers[entry.name, entry.threads]
                for other_label, other in entries.items():
                    if other.name == entry.name:
                        self.prepare(other_label, other)
        return self.worker(entry).ask(request, label)
