"""Wiggle tracks, with fixed or variable steps. They count from 1, but bedGraph among them from 0."""

import re

import polars as pl

from adaridge._files import numbers
from adaridge._files.content import HEAD, Content, LineError
from adaridge._files.delimited import Table, numbered_lines
from adaridge._files.layout import are_remarks

_DECLARATION = r"(?i)^(fixed|variable)Step\b"
_INTERVAL = r"^\S+\s+\d+\s+\d+\s+\S+$"
# No line of data is nearly as long.
_LONGEST_LINE = 10_000


def is_wig(content: Content, within: int = HEAD) -> bool:
    """Whether there is a declaration in the first bytes."""
    return re.compile(rb"(?im)^[ \t]*(fixed|variable)Step\s").search(content.data, 0, within) is not None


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


def _steps(rows: pl.DataFrame, blocks: pl.DataFrame, mark: str | None) -> pl.DataFrame:
    rows = rows.hstack(blocks.rename({"place": "declared"})[rows["block"]])
    cells, fixed = pl.col("cells").list, pl.col("fixed")
    _refuse(rows, fixed & (cells.len() != 1), "a fixedStep line holds one value")
    _refuse(rows, ~fixed & (cells.len() != 2), "a variableStep line holds a position and a value")
    table = Table(rows.select(position=pl.when(~fixed).then(cells.first())), rows["line"])
    with table.naming_lines():
        rows = rows.with_columns(numbers.parse(table.frame["position"], whole=True, mark=mark))
    steps = (pl.col("place") - pl.col("declared") - 1).cast(pl.Int64)
    start = pl.when(fixed).then(pl.col("first") + steps * pl.col("step")).otherwise("position") - 1
    _refuse(rows, start < 0, "positions count from 1")
    return rows.select("line", "chromosome", start=start, end=start + pl.col("span"), value=cells.last())


def read(content: Content) -> Table:
    """The columns chromosome, start, end and value."""
    text, cells = pl.col("text"), pl.col("cells").list
    lines = numbered_lines(content).with_columns(text.str.strip_chars())
    lines = lines.filter(~are_remarks(text) | text.str.contains(r"^track\s")).with_row_index("place")
    _refuse(lines, text.str.len_bytes() > _LONGEST_LINE, "this is too long for a line of a wig file")
    lines = lines.with_columns(
        declares=text.str.contains(_DECLARATION),
        interval=text.str.contains(_INTERVAL),
        track=text.str.contains(r"^track\s"),
    )
    declares, other = pl.col("declares"), pl.col("interval") | pl.col("track")
    lines = lines.with_columns(
        block=declares.cum_sum().cast(pl.Int64) - 1,
        # A line of bedGraph or a new track ends the block that was declared.
        declared=pl.when(declares | other).then(declares).forward_fill(),
        begun=(declares | pl.col("interval")).cum_sum() > 0,
    )
    data = lines.filter(~declares & ~pl.col("track")).with_columns(cells=text.str.extract_all(r"\S+"))
    stepped = pl.col("declared").fill_null(False)
    title = ~pl.col("begun") & ~text.str.contains(r"^(\S+\s+\d+\s)?[-+\d\s.,eE]+$")
    _refuse(data, ~stepped & ~other & ~title, "no declaration is in force, and this is no line of bedGraph")
    rows = _steps(
        data.filter(stepped).drop("declared"), _declarations(lines.filter(declares)), content.decimal
    )
    if (intervals := data.filter("interval")).height:
        start, end = (cells.get(place).cast(pl.Float64) for place in (1, 2))
        intervals = intervals.select(
            "line", chromosome=cells.first(), start=start, end=end, value=cells.last()
        )
        rows = pl.concat([rows, intervals], how="vertical_relaxed").sort("line")
    if rows.is_empty():
        raise ValueError("the file has no rows of data")
    with Table(rows, rows["line"]).naming_lines():
        values = numbers.parse(rows["value"], mark=content.decimal)
    return Table(rows.drop("line").with_columns(values), rows["line"])
