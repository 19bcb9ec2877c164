"""NumPy arrays: a signal, a signal in each column, or a table with named fields."""

import io
from tokenize import TokenError

import numpy as np
import polars as pl

from adaridge._files.content import Content
from adaridge._tables.columns import Wanted
from adaridge._tables.frames import as_frame


def is_npy(content: Content) -> bool:
    return content.data[:6] == b"\x93NUMPY"


def read(content: Content) -> pl.DataFrame:
    try:
        array = np.load(content.path or io.BytesIO(content.data), allow_pickle=False)
    except (ValueError, EOFError, TokenError) as error:
        raise ValueError(f"the array is truncated, damaged or not one of numbers ({error})") from None
    if array.dtype.names:
        return as_frame({name: array[name] for name in array.dtype.names}, Wanted())
    if array.dtype.kind not in "biuf":
        raise ValueError(f"the array must hold real numbers, not {array.dtype}")
    if array.ndim == 1 or (array.ndim == 2 and 1 in array.shape):
        return pl.DataFrame({"value": array.ravel().astype(float, copy=False)})
    if array.ndim != 2 or array.shape[0] < array.shape[1]:
        raise ValueError(f"the array has shape {array.shape}; save one signal, or one in each column")
    return pl.DataFrame({str(place + 1): column.astype(float) for place, column in enumerate(array.T)})
