"""bigWig tracks, through pybigtools."""

import io

import numpy as np
import polars as pl

from adaridge._extras import require
from adaridge._files.content import Content

_RECORD = np.dtype([("start", np.int64), ("end", np.int64), ("value", np.float64)])


def is_bigwig(content: Content) -> bool:
    return content.data[:4] in (b"\x26\xfc\x8f\x88", b"\x88\x8f\xfc\x26")


def read(content: Content) -> pl.DataFrame:
    """The columns chromosome, start, end and value."""
    pybigtools = require("pybigtools", "bigwig")
    # The format ends with its signature again. Without this check, a cut file can pass for a shorter one.
    if content.data[-4:] != content.data[:4]:
        raise ValueError("the bigWig data is truncated")
    try:
        track = pybigtools.open(io.BytesIO(content.data))
        records = {name: np.fromiter(track.records(name), _RECORD) for name in track.chroms()}
    except BaseException as error:
        # On damaged data the library panics, and that is no `Exception`.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise ValueError(f"the bigWig data is damaged ({error})") from None
    if not records:
        raise ValueError("the file has no rows of data")
    return pl.concat(
        pl.DataFrame({field: rows[field].copy() for field in ("start", "end", "value")}).with_columns(
            chromosome=pl.lit(name)
        )
        for name, rows in records.items()
    )
