"""A table as a response and a design, with text columns as factors."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from adaridge._checks import Floats
from adaridge._files import delimited, parquet
from adaridge._files.content import Content, Path, as_text, load, naming_file
from adaridge._files.layout import sniff
from adaridge._files.numbers import SPREADSHEET_ERRORS
from adaridge._tables.encoding import Encoding, as_factor, holds_numbers, warn_of_alike_levels
from adaridge._tables.faults import RowError, cell_error
from adaridge._tables.frames import as_numbers, stacked
from adaridge._tables.headings import find, key, listing

_EVENTS = "dead deceased death died dod event failed failure relapse relapsed progressed recurred yes true"
_CENSORINGS = "alive living ned censored survived none noevent diseasefree no false"


@dataclass(frozen=True)
class Roles:
    """Columns named by the user. Every other column is a candidate."""

    response: Sequence[str]
    weights: Sequence[str]
    offset: Sequence[str]
    force: Sequence[str]
    exclude: Sequence[str]
    factor: Sequence[str]
    strata: Sequence[str] = ()


@dataclass(frozen=True)
class RegressionTable:
    """Each column of ``X`` has one of ``names``, and comes from the table's column in ``sources``."""

    X: Any
    names: list[str]
    y: pl.DataFrame
    weights: pl.Series | None
    offset: pl.Series | None
    sources: list[str]
    forced: list[int]
    n_dropped: int
    coding: str | None
    strata: pl.Series | None


@dataclass(frozen=True)
class _Plan:
    """The columns that are used. ``numbers`` are the candidates that are no factors."""

    roles: Roles
    candidates: list[str]
    texts: list[str]
    measures: list[str]
    numbers: list[str]

    @classmethod
    def of(cls, roles: Roles, names: Sequence[str], numeric: frozenset[str]) -> "_Plan":
        roles = Roles(
            **{role: [find(one, names, role) for one in given] for role, given in vars(roles).items()}
        )
        special = [*roles.response, *roles.weights, *roles.offset, *roles.strata]
        for name, count in Counter([*special, *set(roles.exclude), *set(roles.force)]).items():
            if count > 1:
                raise ValueError(f"the column {name!r} has two roles")
        taken = {*special, *roles.exclude}
        candidates = [name for name in names if name not in taken and name.strip("_")]
        numeric = numeric.difference(roles.factor).union(roles.weights, roles.offset)
        return cls(
            roles,
            candidates,
            texts=[name for name in [*special, *candidates] if name not in numeric],
            measures=[name for name in special if name in numeric],
            numbers=[name for name in candidates if name in numeric],
        )


def _says_event(text: str) -> int:
    """1 for a word that survival tables use for an event, -1 for one for censoring, else 0."""
    word = key(text).lstrip("01")
    return (word in _EVENTS.split()) - (word in _CENSORINGS.split())


def _levels(column: pl.Series) -> str:
    return listing(column.unique().sort().cast(pl.String).to_list())


def _named_class(column: pl.Series, event: str) -> pl.Series:
    wanted = event if column.dtype == pl.String else pl.Series([event]).cast(pl.Float64, strict=False)[0]
    if wanted is None or not (column == wanted).any():
        raise ValueError(f"the response {column.name!r} never holds {event!r}, only {_levels(column)}")
    return column == wanted


def _response(column: pl.Series, event: str | None, survival: bool) -> pl.Series:
    """Classes become 1 for the event and 0 for the rest, under a name that says which is which."""
    if event is None:
        if column.dtype != pl.String:
            return column
        if (count := column.n_unique()) != 2:
            raise ValueError(
                f"the response {column.name!r} must hold numbers or two classes, not {count} texts; "
                "--event sets one class against the rest, and --contrast multinomial takes them all"
            )
        event = max(column.unique(), key=lambda text: (survival and _says_event(text), text))
    return _named_class(column, event).cast(pl.Float64).alias(f"{column.name}[{event}]")


def _labels(column: pl.Series) -> pl.Series:
    """Classes that are numbered keep their order, and are named without a decimal point."""
    is_whole = column.dtype.is_float() and ((column == column.round()) & (column.abs() < 2**53)).all()
    return column.cast(pl.Int64) if is_whole else column


def _coding(column: pl.Series, coded: pl.Series, named: bool) -> str | None:
    """What the user should be told, unless nothing was recoded or they named one of two classes."""
    if coded.name == column.name or (named and column.n_unique() <= 2):
        return None
    others = _levels(column.filter(coded == 0))
    advice = "" if named else "; --event names another class"
    return f"{coded.name} counts as 1, in {coded.sum():,.0f} rows, and {others} as 0{advice}"


def _complete(
    frame: pl.DataFrame, block: Floats, plan: _Plan, missing: Callable[[int, str, str], RowError] | None
) -> tuple[pl.DataFrame, Floats]:
    """The rows without a missing value. If there is a ``missing`` to make an error, they must be all."""
    texts = pl.col(pl.String)
    absent = texts.is_in(["", "NA", "N/A"]) | texts.str.to_lowercase().is_in(SPREADSHEET_ERRORS)
    words = frame.select(absent.fill_null(True))
    measures = stacked(frame, plan.measures)
    dropped = np.zeros(frame.height, bool)
    for names, gaps in [
        # Early versions of polars cannot convert a frame without columns.
        (words.columns, words.to_numpy().T if words.width else np.empty((0, len(frame)), bool)),
        (plan.measures, np.isnan(measures)),
        (plan.numbers, np.isnan(block)),
    ]:
        if gaps.any():
            row = int(gaps.any(axis=0).argmax())
            if missing:
                raise missing(
                    row, names[gaps[:, row].argmax()], "a missing value; --drop-missing leaves such rows out"
                )
            dropped |= gaps.any(axis=0)
    for names, values in [(plan.measures, measures), (plan.numbers, block)]:
        if (infinite := np.isinf(values)).any():
            place, row = np.argwhere(infinite)[0].tolist()
            raise cell_error(row, names[place], float(values[place, row]), "which is not finite")
    return (frame.filter(~dropped), block[:, ~dropped]) if dropped.any() else (frame, block)


def _from_text(content: Content, roles: Roles, drop_missing: bool) -> tuple[_Plan, pl.DataFrame, Floats, int]:
    layout = sniff(content, needs_header=True)
    plan = _Plan.of(roles, layout.names, layout.numeric)
    table = delimited.read(content, layout, plan.texts, measures=plan.measures, values=plan.numbers)
    block = stacked(table.frame, plan.numbers) if table.block is None else table.block
    frame = pl.DataFrame([table.frame[name] for name in [*plan.texts, *plan.measures]])
    missing = None if drop_missing else partial(delimited.missing_cell, content, layout, table)
    with table.naming_lines():
        return plan, *_complete(frame, block, plan, missing), frame.height


def _from_parquet(
    content: Content, roles: Roles, drop_missing: bool
) -> tuple[_Plan, pl.DataFrame, Floats, int]:
    table = parquet.read(content)
    numeric = frozenset(name for name, kind in table.schema.items() if holds_numbers(kind))
    plan = _Plan.of(roles, table.columns, numeric)
    frame = pl.DataFrame(
        [
            *(as_factor(table[name]).cast(pl.String) for name in plan.texts),
            *(as_numbers(table[name]) for name in plan.measures),
        ]
    )

    def missing(row: int, name: str, cause: str) -> RowError:
        return cell_error(row, name, table[name][row], cause)

    block = stacked(table, plan.numbers)
    return plan, *_complete(frame, block, plan, None if drop_missing else missing), frame.height


def read_regression(
    path: Path,
    roles: Roles,
    drop_missing: bool,
    event: str | None,
    decimal: str | None = None,
    labelled: bool = False,
) -> RegressionTable:
    """``event`` is the value of the last response that counts as 1. A ``labelled`` one keeps its classes."""
    with naming_file(path):
        content = load(path, decimal)
        if parquet.is_parquet(content):
            plan, frame, block, height = _from_parquet(content, roles, drop_missing)
        else:
            plan, frame, block, height = _from_text(as_text(content), roles, drop_missing)
        if frame.is_empty():
            raise ValueError("every row has a missing value")
        factors = [frame[name] for name in plan.texts if name in plan.candidates]
        encoding = Encoding.learn(plan.candidates, factors, "leave it out with --exclude")
        if not (sources := encoding.sources):
            raise ValueError("there is no column to select from")
        *times, last = (frame[name] for name in plan.roles.response)
        if last.dtype == pl.String:
            warn_of_alike_levels(last.name, last.unique())
        coded = _labels(last) if labelled and event is None else _response(last, event, bool(times))
        responses = [*(_response(time, None, False) for time in times), coded]
        return RegressionTable(
            X=encoding.matrix(frame, block),
            names=encoding.names,
            y=pl.DataFrame(responses),
            weights=next((frame[name] for name in plan.roles.weights), None),
            offset=next((frame[name] for name in plan.roles.offset), None),
            sources=sources,
            forced=[place for place, name in enumerate(sources) if name in plan.roles.force],
            n_dropped=height - frame.height,
            coding=_coding(last, responses[-1], event is not None),
            strata=frame.select(plan.roles.strata).to_struct().rank("dense") if roles.strata else None,
        )
