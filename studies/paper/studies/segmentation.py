"""The paper's signal against its exact segmentation, and the calibration of the scale factor."""

import math

import adaridge as ar
import numpy as np

from paper.trials import TIE, repetitions

# "refined" tries every position up to this length, so only the stretched signal puts it to the test.
EXHAUSTIVE = 2048
LENGTHS = (500, 5000)
SCALES = (2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 16)
METHODS = ("exact", "ar", "refined")
KNOWN = {"sigma": 1, "n_threads": 1}


def _calibration(y, penalty):
    """The true objective at each scale, from a cold start and along a warm-started path."""
    # "ar" divides the penalty by 6, so another scale takes another penalty.
    penalties = [6 * penalty / scale for scale in SCALES]
    cold = [ar.segment(y, penalty=each, method="ar", **KNOWN) for each in penalties]
    warm = ar.segment_path(y, penalties, method="ar", **KNOWN)
    for start, fits in {"cold": cold, "warm": warm}.items():
        for scale, fit in zip(SCALES, fits, strict=True):
            objective = fit.objective + (penalty - fit.penalty) * len(fit.breakpoints)
            yield {"n": len(y), "method": f"{start}/{scale}", "objective": objective}


def study(runs, seed):
    """A record for each run, length and method or scale, and two runs in which "ar" is not optimal."""
    records, examples = [], {}
    for rng in repetitions(runs, seed, "segmentation"):
        signal = ar.simulate.paper_signal(rng)
        for n in LENGTHS:
            stretch = n // len(signal.y)
            y = signal.y if stretch == 1 else np.repeat(signal.mean, stretch) + rng.standard_normal(n)
            penalty = 2 * math.log(n)
            fits = {method: ar.segment(y, penalty=penalty, method=method, **KNOWN) for method in METHODS}
            sizes = {method: len(fit.breakpoints) for method, fit in fits.items()}
            records += [
                {"n": n, "method": method, "objective": fit.objective, "size": sizes[method]}
                for method, fit in fits.items()
            ]
            records += _calibration(y, penalty)
            missed = fits["ar"].objective > fits["exact"].objective + TIE
            if stretch == 1 and missed and sizes["ar"] != sizes["exact"]:
                fitted = {method: fit.fitted().tolist() for method, fit in fits.items()}
                kind = "more" if sizes["ar"] > sizes["exact"] else "fewer"
                examples.setdefault(kind, {"y": y.tolist(), **fitted})
    return {"records": records, "examples": examples}
