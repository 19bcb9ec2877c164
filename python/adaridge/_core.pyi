from typing import Any, TypeAlias

from numpy.typing import NDArray

from adaridge._checks import Floats, Indices

__version__: str

_Signal: TypeAlias = tuple[NDArray[Any], Floats | None]

def ridge_path(
    x: Floats | None, y: Floats, sigma: float, lams: list[float], iteration: object, threads: int
) -> list[tuple[Floats, Floats, Indices, int, bool, Floats]]: ...
def segment(
    signal: _Signal, goal: int | list[float], search: object, threads: int
) -> list[tuple[Indices, Floats, float, int, bool]]: ...
def survey(
    signals: list[_Signal], waves: bool | None, threads: int
) -> tuple[int, tuple[float, bool] | None]: ...
def evaluate_rows(kernel: object, eta: Floats) -> list[Floats]: ...

_Estimate: TypeAlias = tuple[Indices, Indices, Floats, int, float, float]

def select(
    design: object, contrast: object, search: object, threads: int
) -> tuple[_Estimate, Floats, bool, bool, list[tuple[float, _Estimate]]]: ...
