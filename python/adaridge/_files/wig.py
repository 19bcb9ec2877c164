"""Wiggle tracks, with fixed or variable steps. They count from 1."""

import re

import polars as pl

from adaridge._files import numbers
from adaridge._files.content import HEAD, Content, LineError
from adaridge._files.delimited import Table, numbered_lines
from adaridge._files.layout import are_remarks

_DECLARATION = r"(?i)^(fixed|variable)Step\b"


def is_wig(content: Content) -> bool:
    return re.search(rb"(?im)^\s*(fixed|variable)Step\s", content.data[:HEAD]) is not None


def _refuse(lines: pl.DataFrame, faulty: pl.Expr, cause: str) -> None:
    for line, text in lines.filter(faulty).select("line", "text").head(1).rows():
        raise LineError(line, f"{cause}: {text[:80]!r}")


def _declarations(lines: pl.DataFrame) -> pl.DataFrame:
    def setting(name: str) -> pl.Expr:
        return pl.col("text").str.extract(rf"(?i)\s{name}=(\S+)")

    fixed = pl.col("text").str.contains("(?i)^fixed")
    counts = {name: setting(name).fill_null("1").cast(pl.Int32, strict=False) for name in ("step", "span")}
    first = setting("start").cast(pl.Int64, strict=False)
    blocks = lines.with_columns(chromosome=setting("chrom"), fixed=fixed, first=first, **counts)
    sound = pl.col("chromosome").is_not_null() & (pl.col("step") > 0) & (pl.col("span") > 0)
    sound &= ~fixed | (pl.col("first") > 0)
    _refuse(
        blocks, ~sound.fill_null(False), "a declaration needs chrom, and a start, step and span of 1 or more"
    )
    return blocks.select("chromosome", "fixed", "first", "step", "span", "place")


def read(content: Content) -> Table:
    """The columns chromosome, start, end and value."""
    text = pl.col("text")
    lines = numbered_lines(content).with_columns(text.str.strip_chars())
    track, declares = text.str.contains(r"^track\s"), text.str.contains(_DECLARATION)
    _refuse(lines, track & (track.cum_sum() > 1), "a second track begins; give each its own file")
    lines = lines.filter(~are_remarks(text)).with_row_index("place")
    lines = lines.with_columns(declares=declares, block=declares.cum_sum().cast(pl.Int64) - 1)
    _refuse(
        lines,
        (pl.col("block") < 0) & text.str.contains(r"^[-\d\s.]+$"),
        "data precedes the first declaration",
    )
    rows = lines.filter(~pl.col("declares") & (pl.col("block") >= 0))
    blocks = _declarations(lines.filter("declares")).rename({"place": "declared"})
    rows = rows.hstack(blocks[rows["block"]]).with_columns(cells=text.str.extract_all(r"\S+"))
    cells, fixed = pl.col("cells").list, pl.col("fixed")
    _refuse(rows, fixed & (cells.len() != 1), "a fixedStep line holds one value")
    _refuse(rows, ~fixed & (cells.len() != 2), "a variableStep line holds a position and a value")
    table = Table(rows.select(position=pl.when(~fixed).then(cells.first()), value=cells.last()), rows["line"])
    with table.naming_lines():
        rows = rows.with_columns(numbers.parse(column, column.name == "position") for column in table.frame)
    steps = (pl.col("place") - pl.col("declared") - 1).cast(pl.Int64)
    start = pl.when(fixed).then(pl.col("first") + steps * pl.col("step")).otherwise("position") - 1
    _refuse(rows, start < 0, "positions count from 1")
    return Table(rows.select("chromosome", "value", start=start, end=start + pl.col("span")), rows["line"])
