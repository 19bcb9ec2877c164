"""The default segmentation on labelled data, and the coverage of its intervals."""

import adaridge as ar
import environments
import labelled
import numpy as np
from cells import Figure

SIDE = 1000


def labels(_):
    if not (data := environments.DATA).is_dir():
        return
    yield {"check": "ten real series: F1", "result": Figure(labelled.series(data), least=0.7)}
    yield {"check": "the same with no change called", "result": Figure(labelled.series(data, lambda _: []))}
    found, total, others = labelled.snijders15(data)
    yield {"check": f"snijders15: breakpoints found, of {total}", "result": Figure(found, least=18)}
    yield {"check": "snijders15: other breakpoints", "result": Figure(others, most=7)}
    right, total = labelled.profile614chr2(data)
    yield {"check": f"profile614chr2: labels met, of {total}", "result": Figure(right)}


def intervals(arena):
    rng, high = np.random.default_rng(0), np.repeat([0, 1], SIDE)
    noises = {
        "gaussian": lambda step: rng.normal(step * high),
        # Twice the root of a count has the variance 1.
        "poisson": lambda step: rng.poisson((np.sqrt(5) + step / 2 * high) ** 2),
    }
    for contrast, draw in noises.items():
        for step in [0.5, 0.75, 1, 1.5, 2]:
            runs = arena.size(1000)
            found = [ar.segment(draw(step), contrast=contrast).intervals() for _ in range(runs)]
            covered = sum(((own[:, 0] <= SIDE) & (own[:, 1] >= SIDE)).any() for own in found)
            widths = np.diff(np.concatenate(found)) + 1
            yield {
                "contrast": contrast,
                "run": f"a step of {step} sigma",
                "covered, %": Figure(100 * covered / runs, least=93),
                "median width": Figure(float(np.median(widths)), most=max(22 / step**2, 5)),
            }
