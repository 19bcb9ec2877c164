"""One contestant's interpreter. It answers pickled requests on its standard input and output."""

import contextlib
import ctypes
import gc
import importlib
import os
import pickle
import re
import sys
import time
from importlib.metadata import version
from pathlib import Path

import contestants
import numpy as np

calls = {}


def load(path, mapped):
    if path.endswith(".npz"):
        return importlib.import_module("scipy.sparse").load_npz(path)
    return np.load(path, mmap_mode="r" if mapped else None)


def status():
    """The kernel's account of this process's memory, in bytes."""
    lines = re.findall(r"(\w+):\s+(\d+) kB", Path("/proc/self/status").read_text())
    return {name: int(size) * 1024 for name, size in lines}


def prepare(label, name, paths, mapped, options):
    calls[label] = getattr(contestants, name)(*(load(path, mapped) for path in paths), **options)
    package = contestants.PACKAGES[name]
    return version("adaridge" if package == "release" else package)


def first(label):
    """The time, the peak of anonymous memory beyond what was held before, and the answer."""
    call, read = calls[label]
    gc.collect()
    with contextlib.suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)  # or glibc would hand out freed pages unseen
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before, start = status(), time.perf_counter()
    result = call()
    seconds, after = time.perf_counter() - start, status()
    mapped = sum(after[kind] - before[kind] for kind in ["RssFile", "RssShmem"])
    return seconds, max(after["VmHWM"] - before["VmRSS"] - mapped, 0), read(result)


def again(label):
    start = time.perf_counter()
    calls[label][0]()
    return time.perf_counter() - start


def serve():
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a peer prints must not reach the replies
    actions = {"prepare": prepare, "first": first, "again": again, "forget": calls.clear}
    while sys.stdin.buffer.peek(1):
        action, *arguments = pickle.load(sys.stdin.buffer)
        pickle.dump(actions[action](*arguments), replies)
        replies.flush()


if __name__ == "__main__":
    serve()
