"""A table as a response and a design, with text columns as factors."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from adaridge._files import delimited
from adaridge._files.content import Path, as_text, load, naming_file
from adaridge._files.layout import sniff
from adaridge._files.numbers import SPREADSHEET_ERRORS
from adaridge._tables.columns import find, key, listing
from adaridge._tables.samples import refuse
from adaridge._warnings import warn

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


@dataclass(frozen=True)
class Regression:
    """``sources`` names, for each column of ``X``, the column of the table that it comes from."""

    X: pl.DataFrame
    y: pl.DataFrame
    weights: pl.Series | None
    offset: pl.Series | None
    sources: list[str]
    forced: list[int]
    n_dropped: int
    coding: str | None


def _warn_of_alike_levels(column: pl.Series) -> None:
    """They may be slips of typing, or differ in earnest as the genotypes "Aa" and "aa" do."""
    levels = column.unique().sort()
    plain = levels.str.normalize("NFKC").str.to_lowercase().str.replace_all(r"\s|\.$", "")
    alike = levels.filter(plain.is_duplicated())
    if len(alike):
        warn(
            f"the column {column.name!r} has levels that differ only in case, spaces or form, kept apart: "
            f"{listing(sorted(alike, key=str.casefold))}",
            UserWarning,
        )


def _indicators(column: pl.Series) -> list[pl.Series]:
    """One column for each level but the first in sorted order."""
    levels = column.unique().sort()
    if 2 * len(levels) > len(column) > 4:
        raise ValueError(
            f"the column {column.name!r} has {len(levels)} different texts in {len(column)} rows, "
            "too many for a factor; leave it out with --exclude"
        )
    return [(column == level).cast(pl.Float64).alias(f"{column.name}[{level}]") for level in levels[1:]]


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
                "--event sets one class against the rest"
            )
        event = max(column.unique(), key=lambda text: (survival and _says_event(text), text))
    return _named_class(column, event).cast(pl.Float64).alias(f"{column.name}[{event}]")


def _coding(column: pl.Series, coded: pl.Series, named: bool) -> str | None:
    """What the user should be told, unless nothing was recoded or they named one of two classes."""
    if coded.name == column.name or (named and column.n_unique() <= 2):
        return None
    others = _levels(column.filter(coded == 0))
    advice = "" if named else "; --event names another class"
    return f"{coded.name} counts as 1, in {coded.sum():,.0f} rows, and {others} as 0{advice}"


def _complete(frame: pl.DataFrame, drop_missing: bool) -> pl.DataFrame:
    """The rows without a missing value."""
    texts, numbers = pl.col(pl.String), pl.col(pl.Float64)
    absent = texts.is_in(["", "NA", "N/A"]) | texts.str.to_lowercase().is_in(SPREADSHEET_ERRORS)
    gaps = frame.select(absent, numbers.is_nan()).fill_null(True)
    if not drop_missing:
        for column in gaps:
            refuse(column, frame[column.name], "a missing value; --drop-missing leaves such rows out")
    for column in frame.select(numbers.is_infinite()):
        refuse(column, frame[column.name], "which is not finite")
    return frame.filter(~gaps.select(pl.any_horizontal(pl.all())).to_series())


def read_regression(path: Path, roles: Roles, drop_missing: bool, event: str | None) -> Regression:
    """``event`` is the value of the last response that counts as 1."""
    with naming_file(path):
        content = as_text(load(path))
        layout = sniff(content, needs_header=True)
        roles = Roles(
            **{
                role: [find(name, layout.names, role) for name in names]
                for role, names in vars(roles).items()
            }
        )
        special = [*roles.response, *roles.weights, *roles.offset]
        named = [*special, *set(roles.exclude), *set(roles.force)]
        if repeated := [name for name in named if named.count(name) > 1]:
            raise ValueError(f"the column {repeated[0]!r} has two roles")
        candidates = [
            name for name in layout.names if name not in (*special, *roles.exclude) and name.strip("_")
        ]
        used = [*special, *candidates]
        numeric = set(layout.numeric).difference(roles.factor).union(roles.weights, roles.offset)
        texts, measures = (
            [name for name in used if name not in numeric],
            [name for name in used if name in numeric],
        )
        table = delimited.read(content, layout, texts, [], measures)
        with table.naming_lines():
            frame = _complete(table.frame.select(table.frame[name] for name in used), drop_missing)
        if frame.is_empty():
            raise ValueError("every row has a missing value")
        for name in texts:
            _warn_of_alike_levels(frame[name])
        blocks = {name: [frame[name]] if name in numeric else _indicators(frame[name]) for name in candidates}
        sources = [name for name, block in blocks.items() for _ in block]
        columns = [column for block in blocks.values() for column in block]
        if not columns:
            raise ValueError("there is no column to select from")
        if len({column.name for column in columns}) < len(columns):
            raise ValueError("a column is named like the level of a factor, as in 'site[B]'; rename it")
        *times, last = (frame[name] for name in roles.response)
        responses = [*(_response(time, None, False) for time in times), _response(last, event, bool(times))]
        return Regression(
            X=pl.DataFrame(columns),
            y=pl.DataFrame(responses),
            weights=next((frame[name] for name in roles.weights), None),
            offset=next((frame[name] for name in roles.offset), None),
            sources=sources,
            forced=[place for place, name in enumerate(sources) if name in roles.force],
            n_dropped=table.frame.height - frame.height,
            coding=_coding(last, responses[-1], event is not None),
        )
