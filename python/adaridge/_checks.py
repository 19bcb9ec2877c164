"""Checks and conversions of arguments. Every error names the argument and the cause."""

import math
import numbers
import os
import sys
from collections.abc import Collection
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]


def numeric(name: str, value: object) -> NDArray[Any]:
    """``value`` as an array of real numbers, not copied if it is one. Missing values become NaN."""
    if type(value) is not np.ndarray and isinstance(value := computed(value), np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(value), np.nan, numeric(name, value.data))
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array of numbers: {error}") from None
    if array.dtype.kind == "O" and array.ndim > 0:
        return _from_objects(name, array)
    if array.dtype.kind not in "biuf":
        kinds = {"c": "complex numbers", "U": "text", "S": "text", "O": type(value).__name__}
        raise TypeError(f"{name} must hold real numbers, not {kinds.get(array.dtype.kind, array.dtype)}")
    return array


def _from_objects(name: str, array: NDArray[Any]) -> Floats:
    def convert(item: Any) -> float:
        if item is None or type(item).__name__ == "NAType":
            return math.nan
        if isinstance(item, str | bytes | complex) or not hasattr(item, "__float__"):
            raise TypeError(f"{name} must hold real numbers, but it holds {item!r}")
        return float(item)

    return np.fromiter(map(convert, array.flat), np.float64, array.size).reshape(array.shape)


def is_tuple_of_columns(value: object) -> TypeGuard[tuple[Any, ...]]:
    """As in ``(time, event)``. A tuple of rows has as few as three numbers in each; columns are longer."""
    if not isinstance(value, tuple) or len(value) not in (2, 3):
        return False
    return all(np.ndim(own) == 1 and len(own) > 3 for own in value)


def is_missing(item: Any) -> bool:
    return item is None or type(item).__name__ == "NAType" or bool(item != item)


def is_dask(value: object) -> bool:
    """Without importing Dask, which the owner of a Dask collection has done already."""
    dask = sys.modules.get("dask")
    return dask is not None and bool(dask.is_dask_collection(value))


def computed(value: Any) -> Any:
    """A Dask collection in memory. NumPy's own conversion would lose its mask."""
    return value.compute() if is_dask(value) else value


def is_sparse(value: object) -> bool:
    """Without importing SciPy, which a sparse matrix's owner has done already."""
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(value))


def native(array: NDArray[Any], keep: Collection[type] = ()) -> NDArray[Any]:
    """An array that the core can borrow: contiguous, aligned, and float64 or a type in ``keep``."""
    if array.dtype == np.float64 and array.flags.aligned and array.flags.forc:
        return array
    dtype = array.dtype.type if array.dtype.type in keep else np.float64
    return np.require(array, dtype, ["A", "F" if array.flags.f_contiguous else "C"])


def _shaped(name: str, value: object, axes: int, keep: Collection[type]) -> NDArray[Any]:
    array = numeric(name, value)
    if array.ndim != axes:
        raise ValueError(
            f"{name} must be {['one', 'two'][axes - 1]}-dimensional, but it has shape {array.shape}"
        )
    if array.size == 0:
        raise ValueError(f"{name} is empty: it has shape {array.shape}")
    return native(array, keep)


def vector(name: str, value: object) -> NDArray[Any]:
    return _shaped(name, value, 1, ())


def matrix(name: str, value: object, keep: Collection[type] = ()) -> NDArray[Any]:
    return _shaped(name, value, 2, keep)


def require(name: str, array: NDArray[Any], holds: NDArray[np.bool_], demand: str) -> None:
    """Raise for the first entry of ``array`` at which ``holds`` is False."""
    if not holds.all():
        place = np.unravel_index(np.argmin(holds), array.shape)
        value = "NaN" if np.isnan(array[place]) else array[place]
        raise ValueError(f"{name} must {demand}, but {name}[{', '.join(map(str, place))}] is {value}")


def finite(name: str, array: NDArray[Any]) -> NDArray[Any]:
    with np.errstate(all="ignore"):
        suspect = not math.isfinite(array.sum())
    if suspect:
        require(name, array, np.isfinite(array), "be finite, without NaN or infinity")
    return array


def finite_vector(name: str, value: object, length: int | None = None, counted: str = "") -> Floats:
    """``counted`` says what has ``length``, as in "X has {} rows"."""
    array = vector(name, value)
    if length is not None and len(array) != length:
        raise ValueError(f"{name} has length {len(array)}, but {counted.format(length)}")
    return finite(name, array)


def non_negative_vector(name: str, value: object, length: int | None = None, counted: str = "") -> Floats:
    array = finite_vector(name, value, length, counted)
    require(name, array, array >= 0, "not be negative")
    return array


def number(name: str, value: object, *, positive: bool = False, most: float = math.inf) -> float:
    """A finite number that is not negative."""
    # The abstract class is slow to ask, which shows on short signals.
    if isinstance(value, bool) or not isinstance(value, (float, int, numbers.Real)):
        raise TypeError(f"{name} must be a number, not {value!r}")
    result = float(value)
    if not math.isfinite(result):
        raise ValueError(f"{name} must be finite, not {result}")
    if result < 0 or (positive and result == 0):
        raise ValueError(f"{name} must {'be positive' if positive else 'not be negative'}, but it is {value}")
    if result > most:
        raise ValueError(f"{name} must be at most {most:g}, but it is {value}")
    return result


def integer(name: str, value: object, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, (int, numbers.Integral)):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, but it is {value}")
    # No count can reach this, and the core's integers hold it.
    return min(int(value), 2**60)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def choice(name: str, value: object, known: Collection[str]) -> str:
    if not isinstance(value, str) or value not in known:
        raise ValueError(f"unknown {name} {value!r}; choose from {', '.join(map(repr, known))}")
    return value


def threads(n_threads: object, worthwhile: bool = True) -> int:
    """By default the available cores, or 1 for a job too small to be worth counting them."""
    if n_threads is not None:
        return min(integer("n_threads", n_threads), 1024)
    if not worthwhile:
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    cap = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return min(cores, int(cap)) if cap.isdecimal() and int(cap) > 0 else cores
