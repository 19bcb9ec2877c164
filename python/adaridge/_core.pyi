from collections.abc import Sequence
from typing import Any, TypeAlias

from numpy.typing import NDArray

from adaridge._checks import Floats, Indices

__version__: str

CLIP_RADIUS: float
MEDIAN_MAGNITUDE: float
SHORT: int

class Survey:
    count: int
    def __init__(self, values: NDArray[Any], weights: Floats | None, threads: int) -> None: ...

_Found: TypeAlias = list[tuple[Indices, Floats, float, int, bool]]

def ridge_path(
    x: object, contrast: object, transposed_d: object, lams: list[float], iteration: object, threads: int
) -> list[tuple[Floats, Floats, Indices, int, bool, Floats]]: ...
def chain_path(
    y: Floats, sigma: float, lams: list[float], iteration: object
) -> list[tuple[Floats, Floats, Indices, int, bool, Floats]]: ...
def segment(signal: object, goal: int | list[float], search: object, threads: int) -> _Found: ...
def segment_jointly(
    values: Floats, weights: Floats, goal: int | list[float], search: object, threads: int
) -> _Found: ...
def segment_likelihood(
    loss: object,
    observed: NDArray[Any],
    pilot: list[int],
    goal: int | list[float],
    search: object,
    threads: int,
) -> _Found: ...
def fit_signal(
    loss: object, transposed_d: object, penalty: float, refine: bool, threads: int
) -> tuple[Floats, Indices, int, int, float, bool]: ...
def independent_rows(transposed_d: object, rows: list[int]) -> list[tuple[int, int]]: ...
def difference_order(transposed_d: object) -> int | None: ...
def is_first_difference(
    by_rows: bool, starts: NDArray[Any], indices: NDArray[Any], values: Floats
) -> bool: ...
def is_first_difference_by_coordinates(rows: NDArray[Any], columns: NDArray[Any], values: Floats) -> bool: ...
def estimate_noise(signals: Sequence[object], waves: bool, threads: int) -> tuple[float, bool]: ...
def outliers(signal: object, sigma: float, radius: float, threads: int) -> tuple[Indices, Floats]: ...
def block_moments(block: object, shifts: Floats, weights: Floats, vector: Floats) -> Floats: ...
def block_cross(block: object, vectors: Floats) -> Floats: ...
def evaluate_rows(kernel: object, eta: Floats) -> list[Floats]: ...

_Estimate: TypeAlias = tuple[Indices, Indices, Floats, int, float, float]

def select(
    design: object, contrast: object, search: object, threads: int
) -> tuple[_Estimate, Floats, bool, bool, list[tuple[float, _Estimate]]]: ...
