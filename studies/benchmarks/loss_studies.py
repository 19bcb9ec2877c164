"""The further contrasts: how often they reach the optimum, wild noise, many classes, and large factors."""

import adaridge as ar
import losses
import numpy as np
from arena import Entry
from cells import Figure, speed_up
from objectives import best_criteria

RUNS = 100
# Beyond the length up to which "refined" tries every position.
LENGTH = 2500
# On fewer rows, a variance with all 12 columns is fitted so slowly that "exact" takes seconds.
ROWS = {"mean_variance": 200}


def share(arena, succeeds, least):
    return Figure(100 * np.mean([succeeds(np.random.default_rng(i)) for i in range(arena.size(RUNS))]), least)


def best_subsets(arena):
    for case, (contrast, noise) in losses.CASES.items():

        def succeeds(rng, case=case, contrast=contrast, noise=noise):
            return losses.reaches_best_subset(contrast, *losses.regression(noise, rng, ROWS.get(case, 80)))

        yield {"case": case, "% at the best subset": share(arena, succeeds, 97)}


def best_segments(arena):
    for case, (contrast, noise) in losses.CASES.items():

        def succeeds(rng, contrast=contrast, noise=noise):
            return losses.reaches_best_segments(contrast, losses.signal(noise, rng, LENGTH))

        if noise != "responses":
            yield {"case": case, "% at the best segmentation": share(arena, succeeds, 97)}


def cauchy(arena):
    for df in (1, 4):
        contrast = ar.StudentT(df)
        tasks = {"effects": losses.finds_effects_in_cauchy_noise, "steps": losses.finds_steps_in_cauchy_noise}
        yield {"case": f"student_t {df}"} | {
            f"% with just the {task}": share(arena, lambda rng, own=own, loss=contrast: own(loss, rng), 90)
            for task, own in tasks.items()
        }


def multinomial(arena):
    n, p, k, classes = 2000, arena.size(2000), 10, 5
    for seed in range(2):
        rng = np.random.default_rng(seed)
        X = ar.simulate.regression(n, p, k, rho=0.5 * seed, seed=seed).X
        eta = X[:, rng.choice(p, k, replace=False)] @ rng.normal(0, 0.6, (k, classes))
        y = rng.gumbel(eta).argmax(axis=1)
        paths = arena.store(X, y)
        times, supports = arena.race(
            {
                "adaridge": Entry("select", paths, {"contrast": "multinomial", "order": "F"}),
                "abess": Entry("abess", paths, {"contrast": "multinomial", "largest": 2 * k}),
                "abess by size": Entry(
                    "abess",
                    paths,
                    {"contrast": "multinomial", "largest": 1, "alone": range(k - 2, k + 3)},
                    once=True,
                ),
            }
        )
        values = best_criteria(X, y, "multinomial", "auto", supports)
        lead = min(values["abess"], values["abess by size"]) - values["adaridge"]
        yield {
            "case": f"multinomial {n:,} x {p:,}, rho {0.5 * seed}",
            "adaridge": times["adaridge"],
            "abess": times["abess"],
            "speed-up": speed_up(times["adaridge"], times["abess"], 4),
            "criterion over ours": Figure(round(lead, 4) + 0.0, least=0),
        }


def factors(arena):
    n, rng = arena.size(100_000), np.random.default_rng(0)
    codes = rng.integers(0, 100, (50, n), dtype=np.int8)
    for count in (3, 10):
        y = rng.normal(sum(rng.normal(0, 0.3, 100)[own] for own in codes[:count]))
        times, _ = arena.race({"adaridge": Entry("select_factors", arena.store(codes, y))})
        yield {
            "case": f"{n:,} rows, {count} of 50 factors matter",
            "time": times["adaridge"],
            "MB": Figure(times["adaridge"].memory / 1e6, most=500),
        }
