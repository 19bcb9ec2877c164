"""Rows with a missing value, in all the containers that `select` takes."""

import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adaridge import _checks
from adaridge._checks import is_dask, is_sparse
from adaridge._designs.packed import packed_of
from adaridge._plugins.interfaces import Contrast

Mask = NDArray[np.bool_]


def _is_polars(value: object) -> bool:
    return type(value).__module__.partition(".")[0] == "polars"


def _array(value: Any) -> NDArray[Any]:
    array = np.asanyarray(value)
    # NumPy would spell a NaN among texts as "nan".
    return np.array(value, dtype=object) if array.dtype.kind in "US" and array is not value else array


def _gaps(value: Any) -> Mask:
    """For each row, whether it has a missing value."""
    if packed_of(value):
        return np.zeros(value.shape[0], bool)
    if is_dask(value):
        import dask.array as da

        blocks = value if isinstance(value, da.Array) else value.to_dask_array()
        if blocks.ndim == 1:
            return _gaps(blocks.compute())
        flags = blocks.map_blocks(lambda block: _gaps(block)[:, None], meta=np.empty((0, 0), bool))
        return np.asarray(flags.compute().any(axis=1))
    if is_sparse(value):
        entries = value.tocoo()
        return np.bincount(entries.row[np.isnan(entries.data)], minlength=value.shape[0]) > 0
    if _is_polars(value):
        gaps = np.zeros(len(value), bool)
        for column in value.get_columns() if hasattr(value, "get_columns") else [value]:
            gaps |= (column.fill_nan(None) if column.dtype.is_float() else column).is_null().to_numpy()
        return gaps
    array = np.asarray(value.isna()) if hasattr(value, "isna") else _array(value)
    if array.ndim == 0:
        return np.zeros(0, bool)
    if array.dtype.names:
        return np.asarray(np.any([_gaps(array[name]) for name in array.dtype.names], axis=0))
    absent = array if hasattr(value, "isna") else np.ma.getmaskarray(array)
    if array.dtype.kind == "f":
        absent = absent | np.isnan(np.asarray(array))
    elif array.dtype.kind == "O":
        absent = absent | np.vectorize(_checks.is_missing, otypes=[bool])(np.asarray(array))
    return np.asarray(absent.any(axis=tuple(range(1, absent.ndim))))


def complete_rows(**arguments: Any) -> Mask:
    """The rows in which none of the arguments, of which X is the first, lacks a value."""
    gaps = [
        (name, _gaps(part))
        for name, value in arguments.items()
        for part in (value if name == "y" and _checks.is_tuple_of_columns(value) else [value])
        if part is not None
    ]
    rows = len(gaps[0][1])
    for name, own in gaps:
        if len(own) != rows:
            raise ValueError(f"{name} has length {len(own)}, but X has {rows} rows")
    kept: Mask = ~np.any([own for _, own in gaps], axis=0)
    if len(kept) and not kept.any():
        raise ValueError("every row has a missing value")
    return kept


def take(value: Any, kept: Mask) -> Any:
    if value is None:
        return None
    if packed_of(value):
        return value.filter(samples=kept)
    if _checks.is_tuple_of_columns(value) and len(value) != len(kept):
        return tuple(take(column, kept) for column in value)
    if is_dask(value):
        if len(value.shape) == 1:
            return take(value.compute(), kept)
        return (value.copy().compute_chunk_sizes() if np.isnan(value.shape).any() else value)[kept]
    if is_sparse(value):
        return value.tocsr()[kept]
    if _is_polars(value):
        return value.filter(kept)
    return value.iloc[kept] if hasattr(value, "iloc") else _array(value)[kept]


def on_rows(contrast: Contrast, kept: Mask) -> Contrast:
    """The contrast with those of its arrays cut down that have an entry for each row, such as trials."""
    changed = copy.copy(contrast)
    for name, value in vars(contrast).items():
        if getattr(value, "shape", ())[:1] == kept.shape:
            vars(changed)[name] = take(value, kept)
    return changed
