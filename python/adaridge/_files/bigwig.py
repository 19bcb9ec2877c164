"""bigWig tracks, through pybigtools."""

import io
import struct

import numpy as np
import polars as pl

from adaridge._extras import require
from adaridge._files.content import Content

_RECORD = np.dtype([("start", np.int64), ("end", np.int64), ("value", np.float64)])
# From this version on, a file ends with its signature again.
_SIGNED_VERSION = 4
# The bytes that open the tree of chromosomes. The index opens with more.
_INDEX_HEADER = 32
_TRUNCATED = "the bigWig data is truncated"


def is_bigwig(content: Content) -> bool:
    return content.data[:4] in (b"\x26\xfc\x8f\x88", b"\x88\x8f\xfc\x26")


def _promised_bases(content: Content) -> int:
    """How many bases the records must cover, where nothing else shows that the file is whole.

    Without these checks, a cut file can pass for a shorter one.
    """
    data = content.data
    order = "<" if data[0] == 0x26 else ">"
    try:
        version, _, *offsets, summary = struct.unpack_from(f"{order}4xHHQQQ12xQ", data)
        if version >= _SIGNED_VERSION:
            whole, bases = data[-4:] == data[:4], 0
        else:
            whole = max(offsets) + _INDEX_HEADER < len(data)
            bases = struct.unpack_from(f"{order}Q", data, summary)[0] if summary else 0
    except (struct.error, OverflowError):
        whole = False
    if not whole:
        raise ValueError(_TRUNCATED)
    return bases


def read(content: Content) -> pl.DataFrame:
    """The columns chromosome, start, end and value."""
    pybigtools = require("pybigtools", "bigwig")
    bases = _promised_bases(content)
    try:
        track = pybigtools.open(io.BytesIO(content.data))
        records = {name: np.fromiter(track.records(name), _RECORD) for name in track.chroms()}
    except BaseException as error:
        # On damaged data the library panics, and that is no `Exception`.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise ValueError(f"the bigWig data is damaged ({error})") from None
    if sum(int((rows["end"] - rows["start"]).sum()) for rows in records.values()) < bases:
        raise ValueError(_TRUNCATED)
    if not records:
        raise ValueError("the file has no rows of data")
    return pl.concat(
        pl.DataFrame({field: rows[field].copy() for field in ("start", "end", "value")}).with_columns(
            chromosome=pl.lit(name)
        )
        for name, rows in records.items()
    )
