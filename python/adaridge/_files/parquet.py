"""Parquet tables."""

import io

import polars as pl

from adaridge._files.content import Content


def is_parquet(content: Content) -> bool:
    # A heading may begin with the name of the region PAR1, but text has no zeros.
    return content.data[:4] == b"PAR1" and (content.data[-4:] == b"PAR1" or b"\0" in content.data[:4096])


def read(content: Content) -> pl.DataFrame:
    try:
        frame = pl.read_parquet(content.path or io.BytesIO(content.data), glob=False, hive_partitioning=False)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise ValueError(f"the Parquet data is truncated or damaged ({error})") from None
    if frame.is_empty():
        raise ValueError("the file has no rows of data")
    # pandas stores an index that has no name under this one.
    return frame.drop("__index_level_0__", strict=False)
