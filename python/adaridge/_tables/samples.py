"""A table as samples, in columns of fixed names and types."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from adaridge._checks import Floats
from adaridge._tables import frames, guessing, labels, places, tools
from adaridge._tables.alleles import Sites
from adaridge._tables.columns import Columns, Wanted
from adaridge._tables.faults import RowError, refuse
from adaridge._tables.frames import as_labels, as_numbers, stacked
from adaridge._tables.headings import sample_name
from adaridge._tables.scales import Scale, marks_gaps_by_minus_one, scale_of

LENGTH = (pl.col("end") - pl.col("start")).cast(pl.Float64)
# Short columns are stacked up to this many rows, since each call to polars has a fixed cost. Long ones stay
# apart, and share their places.
_STACKED_ROWS = 1 << 19


@dataclass(frozen=True)
class Label:
    """``scale`` is what the values are known to be, and ``notes`` tell of guesses made in reading.

    The values come from the column with this ``heading``.
    """

    name: str
    scale: Scale | None = None
    notes: tuple[str, ...] = ()
    heading: str = "value"


@dataclass(frozen=True)
class Batch:
    """The rows of one or more samples.

    ``rows`` has chromosome, start, end and value, and may have weight, gene and depth. With several samples,
    owner numbers them. On the scale "share", the weight counts the trials, and the value is the share of
    successes. ``reading`` tells which column was taken for what.

    ``carried`` holds further columns of the table. In a ``long`` one they go with the rows, and otherwise
    with those of each sample. If it is ``paired``, they are a normal's and allele counts, as in `pairs`.
    A lone sample may have ``sites``, and a normal whose values have a ``normal_scale``.
    """

    samples: list[Label]
    rows: pl.DataFrame
    reading: str
    weighted_by_length: bool = False
    carried: pl.DataFrame = field(default_factory=pl.DataFrame)
    long: bool = False
    paired: bool = False
    sites: Sites | None = None
    normal_scale: Scale | None = None

    def apart(self) -> list["Batch"]:
        """A batch for each sample."""
        if len(self.samples) == 1:
            return [self]
        parts = self.rows.with_row_index("row").partition_by("owner", include_key=False)
        return [
            replace(
                self,
                samples=[sample],
                rows=rows.drop("row"),
                carried=self.carried[rows["row"]] if self.long and self.carried.width else self.carried,
            )
            for sample, rows in zip(self.samples, parts, strict=True)
        ]


def _counts(column: pl.Series) -> pl.Series:
    counts = as_numbers(column).fill_nan(None)
    refuse((counts < 0) | (counts % 1 != 0), column, "but a count must be a whole number, and not negative")
    return counts


def _extras(frame: pl.DataFrame, columns: Columns) -> dict[str, pl.Series]:
    found = {}
    if columns.weights is not None:
        found["weight"] = weights = as_numbers(frame[columns.weights]).fill_nan(None)
        refuse((weights < 0) | weights.is_infinite(), weights, "but a weight must be finite and not negative")
    if columns.share is not None:
        first, *others = (_counts(frame[name]) for name in columns.share.trials)
        found["weight"] = trials = sum(others, first)
        successes = frame[columns.share.successes]
        refuse(_counts(successes) > trials, successes, "which is more than its trials")
    if columns.gene is not None:
        found["gene"] = as_labels(frame[columns.gene])
    if columns.depth is not None:
        found["depth"] = as_numbers(frame[columns.depth])
    return found


def _signal(
    values: pl.Series, heading: str, name: str, columns: Columns, notes: tuple[str, ...]
) -> tuple[Label, pl.Series]:
    tool = columns.tool
    meant = "values" not in tool.roles or heading in tools.columns_meant(tool.roles["values"], [heading])
    own = tool.scale if meant or heading.isdecimal() else None
    scale = "share" if columns.share else own or scale_of(heading)
    gap = tool.missing if tool.missing is not None else -1
    if (tool.missing is not None and (values == gap).any()) or (
        scale == "ratio" and marks_gaps_by_minus_one(values)
    ):
        values, notes = values.set(values == gap, None), (*notes, f"ratios of {gap:g} read as missing")
    return Label(name, scale, notes, heading), values


def _names(columns: Columns, name: str) -> list[str]:
    if pattern := columns.tool.sample_heading:
        return [match[1] if (match := re.match(pattern, one)) else one for one in columns.values]
    if len(columns.values) == 1:
        return [name if columns.nameless else sample_name(columns.values[0]) or name]
    names = [sample_name(column) or column for column in columns.values]
    return names if len(set(names)) == len(names) else columns.values


def _owners(frame: pl.DataFrame, columns: Columns, name: str) -> pl.Series | None:
    """The name of each row's sample, in a long table."""
    owners = None
    if columns.sample is not None:
        owners = as_labels(frame[columns.sample])
        refuse(owners.is_null(), owners, "but each row needs a sample")
    if columns.kind is not None and frame[columns.kind].n_unique() > 1:
        kinds = ":" + as_labels(frame[columns.kind]).fill_null("")
        owners = name + kinds if owners is None else owners + kinds
    return owners


def _of_rows(frame: pl.DataFrame, columns: Columns, block: Floats | None) -> Batch:
    """A sample from each row."""
    block = stacked(frame, columns.values) if block is None else block
    width, height = block.shape
    names = pl.int_range(1, height + 1, eager=True) if columns.sample is None else frame[columns.sample]
    names = as_labels(names)
    refuse(names.is_null() | ~names.is_first_distinct(), names, "but each row needs a sample of its own")
    try:
        shared, notes = places.of_loci(pl.Series("heading", columns.values))
    except RowError as error:
        raise ValueError(f"the heading {columns.values[error.row]!r} ends before it starts") from None
    numbers = np.arange(block.size)
    rows = shared[numbers % width].with_columns(value=block.T.ravel())
    rows = rows.with_columns(owner=numbers // width) if height > 1 else rows
    return Batch([Label(name, None, tuple(notes)) for name in names], rows, columns.describe(False))


def _of_pairs(frame: pl.DataFrame, columns: Columns, name: str, notes: tuple[str, ...]) -> Iterator[Batch]:
    assert columns.pair is not None
    carried = frame.select(*(as_numbers(frame[own]) for own in columns.carried), *columns.carried_texts)
    for tumour, own in columns.pair.tumours(carried):
        plain = replace(columns, values=["value"], pair=None, carried=[], carried_texts=[], nameless=True)
        table = frame.select(plain.used - {"value"}).with_columns(own["value"])
        for batch in batches_of(table, plain, f"{name}:{tumour}" if tumour else name, notes=notes):
            yield replace(
                batch,
                samples=[replace(sample, scale="depth") for sample in batch.samples],
                reading=columns.describe(False),
                carried=carried.drop(columns.pair.used(carried.columns)).with_columns(*own.drop("value")),
                paired=True,
            )


def batches_of(
    frame: pl.DataFrame,
    columns: Columns,
    name: str,
    *,
    by_length: bool = False,
    closed: bool = False,
    block: Floats | None = None,
    notes: tuple[str, ...] = (),
) -> list[Batch]:
    """The samples of a table. ``name`` is for a lone sample that the table does not name.

    ``closed`` says that the intervals count from 1 and include their ends. ``block`` holds the columns of
    values, one in each of its rows, if the frame does not.
    """
    if columns.across:
        return [_of_rows(frame, columns, block)]
    if columns.pair:
        return list(_of_pairs(frame, columns, name, notes))
    height = frame.height if block is None else block.shape[1]
    shared, guesses = places.locate(frame, columns, height, closed)
    labels.refuse_hidden_samples(frame, columns)
    shared, notes = shared.with_columns(**_extras(frame, columns)), (*notes, *guesses)
    by_length = by_length and "weight" not in shared.columns
    signals = [
        _signal(
            as_numbers(frame[heading]) if block is None else pl.Series(block[place]),
            heading,
            label,
            columns,
            notes,
        )
        for place, (heading, label) in enumerate(zip(columns.values, _names(columns, name), strict=True))
    ]
    reading, owners = columns.describe(by_length), _owners(frame, columns, name)
    carried = pl.DataFrame([frame[own] for own in [*columns.carried, *columns.carried_texts]])

    def batch(samples: list[Label], rows: pl.DataFrame, values: pl.Series) -> Batch:
        if columns.share is not None:
            values = (values / rows["weight"]).fill_nan(None)
        if columns.control is not None:
            controls = np.tile(
                (as_numbers(frame[columns.control]) != 0).fill_null(False), len(values) // height
            )
            values = values.set(pl.Series(controls), None)
        return Batch(
            samples, rows.with_columns(value=values), reading, by_length, carried, owners is not None
        )

    if owners is not None:
        found = owners.unique(maintain_order=True)
        if len(found) > 1:
            shared = shared.with_columns(owner=owners.cast(pl.Enum(found)).to_physical().cast(pl.Int64))
        batches = []
        for one, values in signals:
            suffix = f":{one.name}" if len(signals) > 1 else ""
            samples = [replace(one, name=f"{owner}{suffix}") for owner in found]
            batches.append(batch(samples, shared, values))
        return batches
    batches, size = [], max(_STACKED_ROWS // height, 1)
    for first in range(0, len(signals), size):
        group, rows = signals[first : first + size], shared
        if len(group) > 1:
            numbers = np.arange(len(group) * height)
            rows = shared[numbers % height].with_columns(owner=numbers // height)
        values = pl.concat([values for _, values in group], rechunk=len(group) > 1)
        batches.append(batch([one for one, _ in group], rows, values))
    return batches


def columns_of(frame: pl.DataFrame, wanted: Wanted, file_name: str = "") -> Columns:
    survey = frames.survey_of(frame, file_name)
    return guessing.resolve(survey, wanted, tools.recognise(survey))
