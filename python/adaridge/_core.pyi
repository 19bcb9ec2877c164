from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from numpy.typing import NDArray

from adaridge._checks import Floats, Indices

__version__: str

CLIP_RADIUS: float
LOWEST_PRICE_SHARE: float
MEDIAN_MAGNITUDE: float
NODES: int
SHORT: int

# Signals

class Survey:
    count: int
    def __init__(self, values: NDArray[Any], stride: int, weights: Floats | None, threads: int) -> None: ...

class Noise:
    sigma: float
    of_point: float
    absent: bool

class Outliers:
    rows: Indices
    clipped: Floats

class Stabiliser:
    name: str
    @staticmethod
    def choose(signals: list[Floats], ratios: bool) -> Stabiliser | None: ...
    def apply(self, values: Floats, threads: int) -> Floats: ...

def estimate_noise(signals: Sequence[object], correlated: bool, threads: int) -> Noise: ...
def outliers(signal: object, sigma: float, clip: object, threads: int) -> Outliers: ...
def medians(values: Floats, bounds: list[int], most: int, threads: int) -> Floats: ...

# Second looks at breakpoints

class Residue:
    scatter: float
    slope: float

def prune_waves(stretches: Sequence[object], price: float, min_size: int, threads: int) -> list[Indices]: ...
def wanders(signal: object, breakpoints: list[int], point: float, price: float) -> bool: ...
def leftover(signal: object, breakpoints: list[int]) -> Residue: ...
def large_jumps(means: Floats, masses: Floats, bars: Floats, width: int) -> Indices: ...

# Survival

class Baseline:
    strata: Floats
    times: Floats
    log_hazards: Floats

class RiskTerms:
    gradient: Floats
    curvature: Floats

def baseline_hazard(kernel: object, eta: Floats) -> Baseline: ...
def risk_terms(kernel: object, eta: Floats) -> RiskTerms: ...
def concordance(kernel: object, eta: Floats) -> float: ...

# Effects of covariates

class Equations:
    gram: Floats
    side: Floats

def effect_equations(
    terms: Sequence[object], targets: Floats, weights: Floats, bounds: list[int]
) -> Equations: ...
def running_means(values: Floats, reach: int) -> Floats: ...
def sum_effects(terms: Sequence[object], coefficients: Floats, threads: int) -> Floats: ...

# Segmentation

class Runs:
    levels: Floats
    summaries: Floats

def summarise_runs(kernel: object, bounds: list[int]) -> Runs: ...

class Cut:
    breakpoints: Indices
    levels: Floats
    loss: float
    clipped: int
    hidden: float
    rungs: Floats
    converged: bool

class SignalFit:
    levels: Floats
    rows: Indices
    dimension: int
    free: int
    objective: float
    converged: bool

_Goals: TypeAlias = int | list[float]

def segment(
    signal: object, sigma: float, clip: object, goals: _Goals, plan: object, threads: int
) -> list[Cut]: ...
def segment_jointly(
    signals: Sequence[object], sigmas: list[float], goals: _Goals, plan: object, threads: int
) -> list[Cut]: ...
def segment_likelihood(
    losses: Sequence[object],
    rows: int,
    pilot: Callable[[], object],
    goals: _Goals,
    plan: object,
    threads: int,
) -> list[Cut]: ...
def refit_levels(
    losses: Sequence[object], rows: int, pilot: Callable[[], object], plan: object, threads: int
) -> Cut: ...
def refit_signal(
    signal: object, sigma: float, clip: object, breakpoints: list[int], plan: object, threads: int
) -> Cut: ...
def refit_jointly(
    signals: Sequence[object], sigmas: list[float], breakpoints: list[int], plan: object, threads: int
) -> Cut: ...
def fit_signal(
    loss: object, start: float, transposed_d: object, penalty: float, refine: bool, threads: int
) -> SignalFit: ...

# Penalty matrices

class RowBasis:
    def __init__(self, transposed_d: object, order: list[int]) -> None: ...
    def rows(self) -> list[int]: ...
    def free(self) -> Indices: ...
    def theta(self, beta: Floats) -> Floats: ...
    def coefficients(self, thetas: Floats) -> Floats: ...
    def loadings(self, columns: list[int]) -> Floats: ...
    def transform(self, design: object) -> Floats: ...

def pilot_sizes(
    x: Floats, y: Floats, transposed_d: object, lams: list[float], threads: int
) -> list[Floats]: ...
def difference_order(transposed_d: object) -> int | None: ...
def is_first_difference(
    by_rows: bool, starts: NDArray[Any], indices: NDArray[Any], values: Floats
) -> bool: ...
def is_first_difference_by_coordinates(rows: NDArray[Any], columns: NDArray[Any], values: Floats) -> bool: ...

# Contrasts and the paper's iteration

class RowTerms:
    values: Floats
    gradient: Floats
    curvature: Floats
    mixed: Floats

class Run:
    coefficients: Floats
    weights: Floats
    support: Indices
    iterations: int
    converged: bool
    history: Floats

def evaluate_rows(kernel: object, eta: Floats) -> RowTerms: ...
def ridge_path(
    x: object, contrast: object, transposed_d: object, lams: list[float], iteration: object, threads: int
) -> list[Run]: ...
def chain_path(y: Floats, sigma: float, lams: list[float], iteration: object) -> list[Run]: ...

# Selection

class Estimate:
    selected: Indices
    columns: Indices
    coefficients: Floats
    size: int
    loss: float
    objective: float

class Credibility:
    sets: list[Indices]
    inclusion: Floats
    scan: Floats

class Earlier: ...

class Unexplained:
    share: float
    error: float

class Selected:
    credibility: Credibility | None
    earlier: Earlier
    leftover: Unexplained | None
    estimate: Estimate
    covariance: Floats
    converged: bool
    separated: bool
    path: list[Estimate]
    lams: Floats
    spreads: Floats

def block_moments(block: object, shifts: Floats, weights: Floats, vector: Floats) -> Floats: ...
def block_cross(block: object, vectors: Floats) -> Floats: ...
def count_calls(calls: object, threads: int) -> NDArray[Any]: ...
def unpack(packed: object, start: int, stop: int) -> Floats: ...
def select(design: object, contrast: object, request: object, threads: int) -> Selected: ...
