"""Any file of signals, as samples."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from adaridge import _checks
from adaridge._files import bed, bigwig, delimited, npy, numbers, omissions, parquet, tracks, vcf, wig
from adaridge._files.content import Content, Path, as_text, bare_name, display_name, load, naming_file
from adaridge._files.delimited import Table
from adaridge._files.layout import Layout, sniff, with_one_separator
from adaridge._tables import advice, guessing, places, samples, tools
from adaridge._tables.columns import Columns, Wanted
from adaridge._tables.headings import column_for, columns_named
from adaridge._tables.samples import Batch
from adaridge._tables.survey import Survey
from adaridge._warnings import warn


def _chromosomes(cells: pl.Series) -> pl.Series:
    """A table that went through floats names chromosome 1 as 1.0."""
    return numbers.without_missing(cells).str.replace(r"^(\d+)[.,]0+$", "$1")


def _survey(content: Content, layout: Layout, file_name: str) -> Survey:
    def whole(names: Sequence[str]) -> pl.DataFrame:
        frame = delimited.read(content, layout, names).frame
        return pl.DataFrame([numbers.without_missing(frame[name]) for name in names])

    return Survey(
        layout.names, layout.numeric, layout.preview, whole, layout.has_header, layout.above, file_name
    )


def _by_track(content: Content, table: Table, columns: Columns, name: str) -> tuple[pl.DataFrame, Columns]:
    owners = None if columns.sample else tracks.owners(content, table, columns.chromosome, name)
    if owners is None:
        return table.frame, columns
    heading = "track" + "'" * ("track" in table.frame.columns)
    return table.frame.with_columns(owners.alias(heading)), replace(columns, sample=heading)


def _passed_over(layout: Layout, table: Table, columns: Columns) -> tuple[str, ...]:
    """Notes on lines that are no rows. Between numbered rows, they might have held a place."""
    height = table.frame.height
    between = 0 if columns.is_placed or not height else table.line(height - 1) - table.line(0) + 1 - height
    counts = {"above the table": layout.titles, "without a value between the rows": between}
    return tuple(
        f"{count:,} line{'s' * (count > 1)} {where} skipped" for where, count in counts.items() if count
    )


def _from_table(content: Content, wanted: Wanted, file_name: str, name: str) -> tuple[list[Batch], Columns]:
    layout = sniff(content)
    if (even := with_one_separator(content, layout)) is not content:
        content, layout = even, sniff(even)
    survey = _survey(content, layout, file_name)
    tool = tools.recognise(survey)
    unnamed = not layout.has_header and tool is tools.UNKNOWN
    columns = guessing.resolve(survey, bed.by_place(layout, file_name, wanted) if unnamed else wanted, tool)
    table = delimited.read(
        content, layout, columns.texts, columns.coordinates, columns.measures, columns.values
    )
    frame, columns = _by_track(content, table, columns, name)
    if columns.chromosome is not None and not isinstance(table.lines, int):
        frame = frame.with_columns(_chromosomes(frame[columns.chromosome]))
    is_bed = columns.end is not None and (not layout.has_header or bed.is_named_bed(file_name))
    guesses = tool is tools.UNKNOWN and wanted.start is None
    if tool.sample_above and (named := re.search(tool.sample_above, layout.above)):
        name = named[1]
    with table.naming_lines():
        batches = samples.batches_of(
            frame,
            columns if layout.has_header else replace(columns, nameless=True),
            name,
            by_length=is_bed and not tool.closed,
            closed=guesses and places.looks_closed(frame, columns, is_bed),
            block=table.block,
            notes=_passed_over(layout, table, columns),
        )
    if not layout.has_header and columns.sample is None and len(columns.values) > 1:
        batches = [
            replace(batch, samples=[replace(one, name=f"{name}:{one.name}") for one in batch.samples])
            for batch in batches
        ]
    return batches, columns


def _from_frame(
    frame: pl.DataFrame, wanted: Wanted, file_name: str, name: str
) -> tuple[list[Batch], Columns]:
    columns = samples.columns_of(frame, wanted, file_name)
    guesses = columns.tool is tools.UNKNOWN and wanted.start is None
    closed = guesses and places.looks_closed(frame, columns, is_bed=False)
    return samples.batches_of(frame, columns, name, closed=closed), columns


def _from_wig(content: Content, wanted: Wanted, name: str) -> tuple[list[Batch], Columns]:
    table = wig.read(content)
    columns = replace(samples.columns_of(table.frame, wanted), tool=tools.Tool("wig"))
    with table.naming_lines():
        return samples.batches_of(*_by_track(content, table, columns, name), name, by_length=True), columns


def _from_content(content: Content, wanted: Wanted, file_name: str) -> tuple[list[Batch], Columns] | vcf.Vcf:
    name = re.sub(r"\.(regions|per-base)$", "", os.path.splitext(file_name)[0])
    if bigwig.is_bigwig(content):
        frame = bigwig.read(content)
        columns = replace(samples.columns_of(frame, wanted), tool=tools.Tool("bigWig"))
        return samples.batches_of(frame, columns, name, by_length=True), columns
    if npy.is_npy(content):
        return _from_frame(npy.read(content), wanted, file_name, name)
    if parquet.is_parquet(content):
        return _from_frame(parquet.read(content), wanted, file_name, name)
    content = as_text(content)
    if vcf.is_vcf(content):
        if wanted.purpose != "alleles":
            raise ValueError("a VCF holds alleles; give it as baf (--baf), beside a file of depths or ratios")
        return vcf.read(content)
    if not wig.is_wig(content):
        try:
            return _from_table(content, wanted, file_name, name)
        except ValueError:
            # A wig file may open with any number of lines of bedGraph.
            if not wig.is_wig(content, len(content.data)):
                raise
    return _from_wig(content, wanted, name)


def read_any(path: Path, wanted: Wanted, decimal: str | None) -> list[Batch] | vcf.Vcf:
    """What a file holds, whose kind is told from its content. Only alleles may come as a VCF."""
    with naming_file(path):
        found = _from_content(load(path, decimal), wanted, bare_name(path))
    if isinstance(found, vcf.Vcf):
        return found
    batches, columns = found
    if wanted.purpose == "signal" and not columns.pair and (doubt := omissions.left_out_zeros(batches[0])):
        warn(f"{display_name(path)}: {doubt}", UserWarning)
    if columns.rivals:
        doubt = advice.for_companion(columns.doubt(), wanted.purpose) if wanted.companion else columns.doubt()
        warn(f"{display_name(path)}: {doubt}", UserWarning)
    return batches


def read_batches(path: Path, wanted: Wanted, decimal: str | None = None) -> list[Batch]:
    """The samples of a file."""
    found = read_any(path, wanted, decimal)
    assert not isinstance(found, vcf.Vcf)
    return found


def _with_carried(batch: Batch, keep: Sequence[str]) -> pl.DataFrame:
    """Of the columns that samples put their names before, each has its own under the common name."""
    carried, own = batch.carried, {}
    for name in keep:
        if (column := column_for(name, carried.columns, batch.samples[0].name)) is None:
            raise ValueError(f"there is no column {name!r} to keep")
        own[name] = carried[column]
    others = carried.drop(column for name in keep for column in columns_named(name, carried.columns))
    table = _as_table(batch)
    if taken := [name for name in own if name in table.columns and name != "depth"]:
        raise ValueError(f"the column {taken[0]!r} cannot be kept, since the result has one of that name")
    return table.with_columns(*others.drop(table.columns, strict=False), **own)


def _as_table(batch: Batch) -> pl.DataFrame:
    rows, names = batch.rows, pl.Series([one.name for one in batch.samples], dtype=pl.String)
    if "owner" in rows.columns:
        rows = rows if rows["owner"].is_sorted() else rows.sort("owner", maintain_order=True)
        rows = rows.with_columns(sample=names.gather(rows["owner"])).drop("owner")
    else:
        rows = rows.with_columns(sample=pl.lit(names[0]))
    if batch.weighted_by_length:
        rows = rows.with_columns(weight=samples.LENGTH)
    if batch.samples[0].scale == "share":
        successes = (pl.col("value") * pl.col("weight")).round()
        rows = rows.with_columns(successes=successes, trials="weight").drop("weight")
    first = ["sample", "chromosome", "start", "end", "value"]
    return rows.select(*first, pl.exclude(first))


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
    decimal: str | None = None,
    keep: str | Sequence[str] = (),
) -> pl.DataFrame:
    """Read a file of signals as a table that `segment_genome` takes.

    It reads the tables of the usual tools for copy number and methylation, bedGraph, wig, bigWig, CSV, TSV,
    Parquet, a bare column of numbers and ``.npy``, compressed or not.

    Parameters
    ----------
    path : str or path
        ``"-"`` is standard input.
    values, chromosome, position, start, end, weights, sample : str, optional
        As in `segment_genome`. The columns of a file without a header are named ``"1"``, ``"2"``, ...
    decimal : {".", ","}, optional
        The decimal mark, for a file whose numbers, such as ``1.385``, do not show it.
    keep : str or list of str, optional
        Further columns, for ``baf``, ``normal`` and ``covariates`` of `segment_genome`. Any allele counts
        and genotypes come along.

    Returns
    -------
    polars.DataFrame
        ``sample``, ``chromosome``, ``start`` and ``end`` (0-based, half-open) and ``value``, with
        ``weight``, ``gene`` and ``depth`` if the file has them. In bedGraph, BED, wig and bigWig the
        weight is a row's length. A lone sample without a name is named after the file. Counts of
        methylation come as ``successes`` and ``trials``, and their quotient is the value. A
        tumour with its normal also has ``normal_depth``, ``ref_count``, ``alt_count`` and what tells the
        normal's genotypes.

    Warns
    -----
    UserWarning
        If other columns might as well be the values, if rows are numbered though there are further columns,
        or if a track of depth seems to leave out its zeros.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the name of a file, not {type(path).__name__}")
    if decimal is not None:
        _checks.choice("decimal", decimal, numbers.DECIMAL_MARKS)
    keep = [keep] if isinstance(keep, str) else list(keep)
    wanted = Wanted(values, chromosome, position, start, end, weights, sample, keep, keep)
    batches = read_batches(path, wanted, decimal)
    if places.NUMBERED in batches[0].samples[0].notes:
        warn(f"{display_name(path)}: {places.NUMBERED}", UserWarning)
    if keep or batches[0].paired:
        with naming_file(path):
            return pl.concat([_with_carried(one, keep) for batch in batches for one in batch.apart()])
    return pl.concat(map(_as_table, batches), rechunk=False)
