"""Any file of signals, as samples."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from adaridge._files import bed, bigwig, closed, delimited, npy, numbers, tracks, wig
from adaridge._files.content import Content, Path, as_text, bare_name, load, naming_file
from adaridge._files.layout import sniff
from adaridge._tables import columns, samples
from adaridge._tables.columns import Wanted
from adaridge._tables.samples import Sample


def _from_frame(frame: pl.DataFrame, wanted: Wanted, name: str, by_length: bool) -> list[Sample]:
    return samples.split(frame, samples.columns_of(frame, wanted), name, by_length)


def _chromosomes(cells: pl.Series) -> pl.Series:
    """A table that went through floats names chromosome 1 as 1.0."""
    return numbers.without_missing(cells).str.replace(r"^(\d+)[.,]0+$", "$1")


def _from_table(content: Content, wanted: Wanted, file_name: str, name: str) -> list[Sample]:
    layout = sniff(content)
    if not layout.has_header:
        wanted = bed.by_place(layout, file_name, wanted)
    roles = columns.resolve(layout.names, layout.numeric, layout.preview, wanted)
    table = delimited.read(content, layout, roles.texts, roles.coordinates, roles.measures)
    frame = table.frame
    if roles.chromosome is not None and not isinstance(table.lines, int):
        frame = frame.with_columns(_chromosomes(frame[roles.chromosome]))
    by_length = roles.end is not None and (not layout.has_header or bed.is_named_bed(file_name))
    if roles.sample is None and (owners := tracks.owners(content, table, name)) is not None:
        # No heading can hold a line break.
        frame, roles = frame.with_columns(owners.alias("\n")), replace(roles, sample="\n")
    from_one = (roles.end is not None and closed.has_sam_header(content)) or (
        not by_length and wanted.start is None and closed.looks_closed(frame, roles)
    )
    with table.naming_lines():
        found = samples.split(frame, roles, name, by_length, from_one)
    if bed.is_named_mosdepth(file_name) or bed.is_depth_by_base(layout):
        found = [replace(sample, scale=sample.scale or "depth") for sample in found]
    if layout.has_header or roles.sample is not None:
        return found
    return [replace(sample, name=name if len(found) == 1 else f"{name}:{sample.name}") for sample in found]


def read_samples(path: Path, wanted: Wanted) -> list[Sample]:
    """The samples of a file, whose kind is told from its content."""
    file_name = bare_name(path)
    name = re.sub(r"\.(regions|per-base)$", "", os.path.splitext(file_name)[0])
    with naming_file(path):
        content = load(path)
        if bigwig.is_bigwig(content):
            return _from_frame(bigwig.read(content), wanted, name, by_length=True)
        if npy.is_npy(content):
            return _from_frame(npy.read(content), wanted, name, by_length=False)
        content = as_text(content)
        if wig.is_wig(content):
            table = wig.read(content)
            with table.naming_lines():
                return _from_frame(table.frame, wanted, name, by_length=True)
        return _from_table(content, wanted, file_name, name)


def read_signal(
    path: str | os.PathLike[str],
    *,
    values: str | Sequence[str] | None = None,
    chromosome: str | None = None,
    position: str | None = None,
    start: str | None = None,
    end: str | None = None,
    weights: str | None = None,
    sample: str | None = None,
) -> pl.DataFrame:
    """Read a file of signals as a table that `segment_genome` takes.

    It reads CNVkit's ``.cnr``, bedGraph, mosdepth's BED, wig, bigWig, CSV, TSV, a bare column of
    numbers and ``.npy``, compressed or not.

    Parameters
    ----------
    path : str or path
        ``"-"`` is standard input.
    values, chromosome, position, start, end, weights, sample : str, optional
        As in `segment_genome`. The columns of a file without a header are named ``"1"``, ``"2"``, ...

    Returns
    -------
    polars.DataFrame
        ``sample``, ``chromosome``, ``start`` and ``end`` (0-based, half-open) and ``value``, with
        ``weight``, ``gene`` and ``depth`` if the file has them. In bedGraph, BED, wig and bigWig the
        weight is a row's length. A lone sample without a name is named after the file.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the name of a file, not {type(path).__name__}")
    parts = []
    for found in read_samples(path, Wanted(values, chromosome, position, start, end, weights, sample)):
        rows = found.rows
        if found.weighted_by_length:
            rows = rows.with_columns(weight=samples.LENGTH)
        first = ["chromosome", "start", "end", "value"]
        parts.append(rows.select(pl.lit(found.name).alias("sample"), *first, pl.exclude(first)))
    return pl.concat(parts, rechunk=False)
