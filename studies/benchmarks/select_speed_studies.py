"""Selection beside adelie's lasso path, beside the last release, and at ten times the size."""

import itertools
from typing import NamedTuple

import adaridge as ar
import numpy as np
from arena import Entry
from cells import Figure, speed_up
from objectives import best_criteria, charge
from scale_studies import LEAST_MEMORY

SCALED = ["huber", "negative_binomial", "gamma"]
# Estimated scales settle to five digits, which leaves the criterion this many prices of play.
TIE = 1e-2


class Case(NamedTuple):
    """The kind is a contrast, or "fused" for k runs of equal Gaussian effects."""

    kind: str
    n: int
    p: int
    k: int

    def __str__(self):
        return f"{self.kind.replace('_', ' ')} {self.n:,} x {self.p:,}, k = {self.k}"

    def sized(self, arena):
        if arena.quick and self.n * self.p > 4e6:
            return self._replace(n=self.n // 4, p=self.p // 2, k=self.k // 4)
        return self._replace(p=self.p // 4) if arena.quick else self

    @property
    def options(self):
        return {"fused": True} if self.kind == "fused" else {"contrast": self.kind}

    def draw(self, seed=0, rho=0.5):
        kind, n, p, k = self
        contrast = kind if kind in ["binomial", "poisson"] else "gaussian"
        data = ar.simulate.regression(n, p, k, rho=rho, contrast=contrast, seed=seed)
        rng, eta, y = np.random.default_rng([seed, 1]), data.X @ data.coef, data.y
        if kind == "fused":
            y = data.X @ np.convolve(data.coef, np.ones(25), "same") + rng.standard_normal(n)
        elif kind == "huber":
            y = eta + rng.standard_t(3, n)
        elif kind in SCALED:
            y = rng.gamma(2, np.exp(eta / np.sqrt(k)))
            y = y if kind == "gamma" else rng.poisson(y).astype(float)
        return data.X, y


# Each with its least speed-up.
BESIDE_LASSO = {
    Case("gaussian", 500, 5000, 20): 4,
    Case("binomial", 1000, 5000, 10): 5,
    Case("poisson", 1000, 5000, 10): 5,
    Case("binomial", 20_000, 200, 20): 8,
    Case("gaussian", 5000, 5000, 200): 2.5,
}
BESIDE_RELEASE = {Case("gaussian", 10_000, 5000, 500): 4, Case("fused", 1000, 2000, 4): 10}
# Each with its number of seeds. The release takes long on the last ones.
COMPARED = {
    **{case: 4 for case in list(BESIDE_LASSO)[:4]},
    **{Case(kind, 2000, 1000, 20): 3 for kind in SCALED},
    Case("gaussian", 2000, 2000, 80): 4,
    Case("gaussian", 5000, 5000, 200): 1,
    Case("fused", 400, 900, 4): 2,
}
GROWING = {
    Case("gaussian", 500, 5000, 20): "p",
    Case("binomial", 1000, 5000, 10): "p",
    Case("poisson", 1000, 5000, 10): "p",
    Case("binomial", 20_000, 200, 20): "n",
    Case("gaussian", 5000, 2000, 200): "p",
    Case("gaussian", 10_000, 1000, 500): "p",
    **{Case(kind, 2500, 2000, 20): "n" for kind in SCALED},
    Case("fused", 1000, 2000, 4): "n",
}


def lasso(arena):
    for full, target in BESIDE_LASSO.items():
        case = full.sized(arena)
        X, y = case.draw()
        paths = arena.store(X, y)
        times, supports = arena.race(
            {
                "adaridge": Entry("select", paths, case.options | {"order": "F"}),
                "adelie": Entry("adelie", paths, case.options | {"largest": 2 * case.k}),
            }
        )
        values = best_criteria(X, y, case.kind, "auto", supports)
        yield {
            "case": str(case),
            **times,
            "speed-up": speed_up(*times.values(), target),
            "our criterion": f"{values['adaridge']:,.1f}",
            "adelie's best": f"{values['adelie']:,.1f}",
        }


def losses(arena):
    for k in [20, 50]:
        cases = [Case(kind, 5000, 2000, k).sized(arena) for kind in ["gaussian", *SCALED]]
        entries = {case: Entry("select_value", arena.store(*case.draw()), case.options) for case in cases}
        times, _ = arena.race({str(case): entry for case, entry in entries.items()})
        gaussian = times[str(cases[0])]
        for case, time in times.items():
            ratio = Figure(time.median / gaussian.median, most=None if time is gaussian else 4)
            yield {"case": case, "time": time, "over the Gaussian's": ratio}


def beside_release(arena, case, timed, **drawn):
    """The timings, and how many prices the criterion is above the release's."""
    paths = arena.store(*case.draw(**drawn))
    times, values = arena.race(
        {
            "adaridge": Entry("select_value", paths, case.options, once=not timed),
            "0.1.0": Entry("released_select_value", paths, case.options, once=True),
        }
    )
    price = charge("auto", case.k + 1, case.n, case.p) - charge("auto", case.k, case.n, case.p)
    return times, (values["adaridge"] - values["0.1.0"]) / price


def large(arena):
    for full, target in BESIDE_RELEASE.items():
        times, excess = beside_release(arena, case := full.sized(arena), timed=True)
        gain = speed_up(*times.values(), target)
        yield {"case": str(case), **times, "gain": gain, "excess": Figure(round(excess, 4) + 0.0, most=0.5)}


def quality(arena):
    def tally(excesses, least=None, most=None):
        return {
            "runs": str(len(excesses)),
            "% at or below": Figure(100 * np.mean(np.array(excesses) <= TIE), least=least),
            "worst excess": Figure(round(max(excesses), 4) + 0.0, most=most),
        }

    everything = []
    for full, seeds in COMPARED.items():
        case, runs = full.sized(arena), itertools.product(range(1, 1 + arena.size(seeds)), [0.5, 0.9])
        excesses = [beside_release(arena, case, False, seed=seed, rho=rho)[1] for seed, rho in runs]
        everything += excesses
        yield {"case": str(case), **tally(excesses)}
    yield {"case": "all", **tally(everything, 95, 0.5)}


def growth(arena):
    for full, side in GROWING.items():
        case = full.sized(arena)
        sizes = {"this size": case, "ten times": case._replace(**{side: 10 * getattr(case, side)})}
        times, _ = arena.race(
            {
                label: Entry("select_value", arena.store(*own.draw()), own.options)
                for label, own in sizes.items()
            }
        )
        small, big = times.values()
        yield {
            "case": f"{case}, more {'rows' if side == 'n' else 'columns'}",
            **times,
            "ratio of times": Figure(big.median / small.median, most=13),
            "ratio of memory": Figure(big.memory / max(small.memory, LEAST_MEMORY), most=13),
        }
