"""One module a study. Each has ``study(runs, seed)``, which returns plain numbers and draws nothing."""

from paper.studies import (
    convergence,
    correlated,
    high_dimensional,
    logistic,
    orthogonal,
    poisson,
    poisson_path,
    segmentation,
    weights,
)

# The paper gives the counts of correlated, high_dimensional and segmentation. The others are ours.
RUNS = {
    weights: 1,
    orthogonal: 500,
    convergence: 200,
    correlated: 500,
    high_dimensional: 1000,
    poisson_path: 20,
    poisson: 200,
    logistic: 200,
    segmentation: 200,
}
