"""Frames of pandas and polars as matrices. Text and categories become factors, as in the command's tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from adaridge import _checks
from adaridge._checks import Floats

if TYPE_CHECKING:
    import polars as pl

_WORDY_TYPES = ("category", "str", "string", "String", "Categorical", "Enum", "dictionary", "large_string")


@dataclass(frozen=True)
class Frame:
    """``variables`` are the frame's own columns, and ``sources`` has the place there of each of ``names``."""

    matrix: Any
    names: tuple[Any, ...]
    variables: tuple[Any, ...]
    sources: list[int]
    levels: dict[Any, tuple[str, ...]]


def is_frame(X: object) -> bool:
    return hasattr(X, "columns") and hasattr(X, "to_numpy") and not _checks.is_dask(X)


def _columns(frame: Any) -> Iterator[tuple[Any, Any]]:
    pairs = frame.items() if hasattr(frame, "items") else zip(frame.columns, frame.get_columns(), strict=True)
    return iter(pairs)


def factors_of(frame: Any) -> list[Any]:
    """The names of the columns that hold text or categories."""
    dtypes = list(frame.dtypes)
    kinds = {dtype: str(dtype).replace("(", "[").partition("[")[0] for dtype in set(dtypes)}
    if not any(kind in (*_WORDY_TYPES, "object") for kind in kinds.values()):
        return []
    return [
        name
        for (name, column), dtype in zip(_columns(frame), dtypes, strict=True)
        if kinds[dtype] in _WORDY_TYPES
        or (kinds[dtype] == "object" and any(isinstance(item, str) for item in column.to_numpy()))
    ]


def read(frame: Any, levels: dict[Any, tuple[str, ...]] | None) -> Frame:
    """``levels`` are those of a fit. Without them, they are learnt, and no value may be missing."""
    variables, factors = tuple(frame.columns), list(factors_of(frame) if levels is None else levels)
    if not factors:
        return Frame(_values(frame), variables, variables, list(range(len(variables))), {})
    import polars as pl

    from adaridge._tables.encoding import Encoding

    places = {str(name): place for place, name in enumerate(variables)}
    if len(places) < len(variables):
        raise ValueError("X has two columns of the same name")
    labels = [_labels(str(name), column) for name, column in _columns(frame) if name in factors]
    others = [name for name in variables if name not in factors]
    numbers = np.empty((len(others), len(frame)))
    for row, name in zip(numbers, others, strict=True):
        row[:] = _numbers(name, frame[name])
    if levels is None:
        _refuse_gaps(labels, others, numbers)
        encoding = Encoding.learn(list(places), labels)
    else:
        encoding = Encoding(list(places), {str(name): own for name, own in levels.items()})
    sources = [places[source] for source in encoding.sources]
    names = [
        name if str(variables[source]) in encoding.levels else variables[source]
        for name, source in zip(encoding.names, sources, strict=True)
    ]
    learnt = {name: tuple(encoding.levels[str(name)]) for name in factors}
    return Frame(encoding.matrix(pl.DataFrame(labels), numbers), tuple(names), variables, sources, learnt)


def _refuse_gaps(labels: "list[pl.Series]", names: list[Any], numbers: Floats) -> None:
    gaps = [(own.name, own.is_null().to_numpy()) for own in labels if own.null_count()]
    for name, absent in [*gaps, *zip(names, np.isnan(numbers), strict=True)]:
        if absent.any():
            raise ValueError(
                f"column {name!r} of X has a missing value in row {absent.argmax()} (counted from 0); "
                "missing='drop' leaves such rows out"
            )


def _labels(name: str, column: Any) -> "pl.Series":
    """A column of either library as one of polars. The categories of pandas keep their order."""
    import polars as pl

    from adaridge._tables.frames import as_labels

    if isinstance(column, pl.Series):
        return column
    ordered = str(column.dtype) == "category"
    codes, found = (column.cat.codes.to_numpy(), column.cat.categories) if ordered else column.factorize()
    values = np.asarray(found)
    plain = values.dtype.kind in "biuf"
    texts = as_labels(pl.Series(name, values)) if plain else pl.Series(name, map(str, found), pl.String)
    # Codes take a few bytes a row, and the order of an enum is that of its levels.
    order = texts.unique(maintain_order=True)
    texts = texts.cast(pl.Enum(order if ordered else order.sort()))
    return texts.extend_constant(None, 1).gather(np.where(codes < 0, len(found), codes).astype(np.uint32))


def _numbers(name: object, column: Any) -> Any:
    return _checks.numeric(f"column {name!r} of X", column)


def _values(frame: Any) -> Any:
    if hasattr(frame, "sparse"):
        return frame.sparse.to_coo()
    values = frame.to_numpy()
    if values.dtype.kind in "biuf":
        return values
    return np.array([_numbers(name, column) for name, column in _columns(frame)]).T
