"""Run one job under rising limits on the address space: python squeeze.py JOB STEPS

Each attempt is a forked child. Its outcome is printed beside the room that it was given.
"""

import os
import resource
import sys
import traceback
import warnings
from pathlib import Path
from signal import alarm

import adaridge as ar
import numpy as np
from scipy import sparse

MOST_ROOM = 16 << 30
# Seconds. They only turn a hang into a failure.
PATIENCE = 120


def signal(n, changes, **options):
    y = ar.simulate.steps(n, changes, jump=3, seed=0).y
    return lambda: ar.segment(y, **options).breakpoints


def weighted_signal(n):
    y = ar.simulate.steps(n, 50, seed=0).y
    y[::7] = np.nan
    weights = np.linspace(1, 2, n)
    return lambda: ar.segment(y, weights=weights, min_size=5).breakpoints


def counts(n):
    y = np.random.default_rng(0).poisson(np.repeat([3, 6] * 5, n // 10))
    return lambda: ar.segment(y, contrast="poisson").breakpoints


def joint(n, signals):
    y = np.column_stack([ar.simulate.steps(n, 5, seed=seed).y for seed in range(signals)])
    return lambda: ar.segment(y).breakpoints


def design(n, p, k=3, family="gaussian", form=np.asarray, **options):
    data = ar.simulate.regression(n, p, k, rho=0, contrast=family, seed=0)
    X = form(data.X)
    return lambda: ar.select(X, data.y, **{"contrast": family} | options).support


def sparse_design(n, p):
    rng = np.random.default_rng(0)
    X = sparse.csc_array((np.ones(2 * p), (rng.integers(n, size=2 * p), np.arange(2 * p) // 2)), (n, p))
    y = 20 * X[:, [1]].toarray()[:, 0] + rng.standard_normal(n)
    return lambda: ar.select(X, y).support


def prediction(n, p):
    X = np.random.default_rng(0).standard_normal((n, p))
    fit = ar.select(X[:100], X[:100].sum(axis=1))
    return lambda: np.flatnonzero(fit.predict(X) > 0)


def ridge(n, p, **options):
    rng = np.random.default_rng(0)
    X, y = None if p is None else rng.standard_normal((n, p)), rng.standard_normal(n)
    return lambda: ar.adaptive_ridge(X, y, 0.1, **{"max_iter": 2} | options).support


JOBS = {
    "segment": lambda: signal(2_000_000, 100),
    "segment short": lambda: signal(30_000, 1, penalty=0.01, sigma=1),
    "segment on many threads": lambda: signal(3_000_000, 3000, n_threads=32),
    "segment densely": lambda: signal(600_000, 1, penalty=0.01, sigma=1),
    "segment with weights": lambda: weighted_signal(2_000_000),
    "segment ar": lambda: signal(1_000_000, 100, method="ar"),
    "segment exact": lambda: signal(2_000_000, 100, method="exact"),
    "segment exact densely": lambda: signal(700_000, 1, method="exact", penalty=0.01, sigma=1),
    "n_segments": lambda: signal(1_000_000, 100, n_segments=40),
    "n_segments ar": lambda: signal(300_000, 10, n_segments=8, method="ar"),
    "n_segments exact": lambda: signal(100_000, 100, n_segments=40, method="exact"),
    "select on many threads": lambda: design(100_000, 100, family="binomial", n_threads=16),
    "segment counts": lambda: counts(500_000),
    "segment a trend": lambda: signal(20_000, 5, D=ar.Difference(2)),
    "segment an image": lambda: signal(10_000, 5, D=ar.Grid((100, 100))),
    "segment jointly": lambda: joint(200_000, 5),
    "select with D": lambda: design(3000, 100, D="difference"),
    "predict": lambda: prediction(500_000, 8),
    "select small": lambda: design(300, 300, family="poisson"),
    "select medium": lambda: design(60_000, 50, family="binomial"),
    "select tall": lambda: design(1_000_000, 8),
    "select tall binomial": lambda: design(300_000, 20, family="binomial"),
    "select tall huber": lambda: design(200_000, 6, contrast="huber"),
    "select wide": lambda: design(40, 300_000, form=np.float32),
    "select sparse": lambda: sparse_design(20_000, 1_000_000),
    "select ar": lambda: design(900, 700, method="ar"),
    "select stepwise": lambda: design(1000, 600, method="stepwise"),
    "select exact": lambda: design(300_000, 12, method="exact"),
    "select forced": lambda: design(900, 450, force=range(400)),
    "ridge small": lambda: ridge(300, 200),
    "ridge tall": lambda: ridge(1100, 1000),
    "ridge wide": lambda: ridge(500, 4000),
    "ridge identity": lambda: ridge(1_000_000, None),
    "ridge difference": lambda: ridge(1_000_000, None, D="difference"),
    "ridge trend": lambda: ridge(500_000, None, D=ar.Difference(2)),
    "ridge image": lambda: ridge(40_000, None, D=ar.Grid((200, 200))),
    "ridge history": lambda: ridge(500_000, None, history=True, max_iter=20),
}


def attempt(job, room):
    """In a child: "done" with a digest of the answer, "refused", or how else it ended."""
    reader, writer = os.pipe()
    if os.fork() == 0:
        try:
            alarm(PATIENCE)
            used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
            _, hard = before = resource.getrlimit(resource.RLIMIT_AS)
            resource.setrlimit(resource.RLIMIT_AS, (used + room, hard))
            answer = job()
            resource.setrlimit(resource.RLIMIT_AS, before)
            os.write(writer, f"done {len(answer)} {answer.sum()}".encode())
        except MemoryError:
            os.write(writer, b"refused")
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(0)
    os.close(writer)
    with open(reader) as pipe:
        outcome = pipe.read()
    status = os.waitstatus_to_exitcode(os.wait()[1])
    return outcome if outcome and not status else f"ended with status {status}"


def squeeze(job, steps):
    """Double the room until the job fits, and then try evenly spaced limits below that."""
    room = 1 << 18
    while not (outcome := attempt(job, room)).startswith("done") and room < MOST_ROOM:
        yield room, outcome
        room *= 2
    yield room, outcome
    for step in range(steps):
        less = room * (2 * step + 1) // (2 * steps)
        yield less, attempt(job, less)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    # These load on first use, and an import without memory may fail with other errors.
    for name in ("segment", "select", "adaptive_ridge"):
        getattr(ar, name)
    for room, outcome in squeeze(JOBS[sys.argv[1]](), int(sys.argv[2])):
        print(f"{room / 2**20:.2f} MiB: {outcome}", flush=True)
