"""Segments as SEG, CNVkit's .cns, bedGraph and TSV."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from itertools import islice

import numpy as np
import polars as pl

from adaridge import _checks
from adaridge._files.content import Path, display_name
from adaridge._tables import scales
from adaridge._tables.points import Chromosome
from adaridge._tables.scales import NO_COVERAGE, Scale

FORMATS = ("seg", "cns", "bedgraph", "tsv")
_EXTENSIONS = {".bg": "bedgraph", ".bdg": "bedgraph", ".bed": "bedgraph", ".txt": "tsv"}
_SHOWN_DIGITS = 4


def _as_text(column: pl.Expr) -> pl.Expr:
    """A name must not break its line, nor run as a formula in a spreadsheet."""
    return column.str.replace_all(r"[[:cntrl:]]", " ").str.replace(r"^(\s*([=@]|[+-].))", "'$1")


def _delimited(table: pl.DataFrame, header: bool = True) -> bytes:
    table = table.with_columns(_as_text(pl.col(pl.String)))
    return table.write_csv(separator="\t", include_header=header).encode()


def _seg(segments: pl.DataFrame) -> bytes:
    table = segments.select("sample", "chromosome", pl.col("start") + 1, "end", "n_points", "mean")
    table.columns = ["ID", "chrom", "loc.start", "loc.end", "num.mark", "seg.mean"]
    return _delimited(table)


def _bedgraph(segments: pl.DataFrame) -> bytes:
    data = _delimited(segments.select("chromosome", "start", "end", "mean"), header=False)
    tracks = segments["sample"].rle().struct.unnest()
    if tracks.height == 1:
        return data
    lines, parts = iter(data.splitlines(keepends=True)), []
    for count, name in tracks.select("len", _as_text(pl.col("value")).str.replace_all('"', "'")).rows():
        parts += [f'track type=bedGraph name="{name}"\n'.encode(), *islice(lines, count)]
    return b"".join(parts)


def with_levels(segments: pl.DataFrame) -> pl.DataFrame:
    """For what has room for one level: the median takes the place of the mean, if it was asked for."""
    return segments.with_columns(mean="median") if "median" in segments.columns else segments


def for_reading(segments: pl.DataFrame) -> pl.DataFrame:
    """The same table, with no more digits than a person wants to see."""
    number = pl.col(pl.Float64)
    large = number.abs() >= 10 ** (_SHOWN_DIGITS - 1)
    return segments.with_columns(
        pl.when(large).then(number.round()).otherwise(number.round_sig_figs(_SHOWN_DIGITS))
    )


def _usual_depth(segments: pl.DataFrame) -> float:
    """The median level of what is covered."""
    covered = segments.filter(pl.col("mean") > 0).sort("mean")
    if covered.is_empty():
        return 1.0
    weights = covered["weight"].cum_sum().to_numpy()
    return float(covered["mean"][int(np.searchsorted(weights, weights[-1] / 2))])


def _cns(table: pl.DataFrame, scale: Scale) -> bytes:
    mean = pl.col("mean")
    if scale in ("log2", "log10"):
        log2 = mean if scale == "log2" else mean * math.log2(10)
        depth = 2**log2
    else:
        usual = _usual_depth(table) if scale == "depth" else 1.0
        depth = mean.clip(lower_bound=0)
        log2 = (depth / usual).log(2).clip(lower_bound=NO_COVERAGE)
    if scale != "depth" and "depth" in table.columns:
        depth = pl.col("depth").fill_null(0)
    gene = pl.col("gene") if "gene" in table.columns else pl.lit("-")
    return _delimited(
        table.select(
            "chromosome",
            "start",
            "end",
            gene=gene,
            log2=log2,
            **({"baf": "baf"} if "baf" in table.columns else {}),
            depth=depth,
            probes="n_points",
            weight="weight",
        )
    )


_PLAIN: dict[str, Callable[[pl.DataFrame], bytes]] = {"seg": _seg, "bedgraph": _bedgraph, "tsv": _delimited}


def format_of(path: Path, format: str | None) -> str:
    if format is not None:
        return _checks.choice("format", format.lower() if isinstance(format, str) else format, FORMATS)
    if path == "-":
        return "tsv"
    extension = os.path.splitext(os.path.basename(path).lower().removesuffix(".gz"))[1]
    format = _EXTENSIONS.get(extension, extension[1:])
    if format not in FORMATS:
        raise ValueError(
            f"the name {display_name(path)!r} does not tell the format; "
            "end it in .seg, .cns, .bedgraph or .tsv, or use the format option"
        )
    return format


def render(
    format: str,
    segments: pl.DataFrame,
    points: Mapping[str, Sequence[Chromosome]],
    named_scales: Mapping[str, Scale | None],
) -> tuple[bytes, str | None]:
    """The file's content, and what the user should be told of any guess made for it."""
    segments = segments if format == "tsv" else with_levels(segments)
    if format != "cns":
        return _PLAIN[format](segments), None
    if len(points) > 1:
        raise ValueError(
            f"a .cns file holds one sample, but there are {len(points)}; "
            "write SEG or TSV, or segment one sample at a time"
        )
    (sample,) = points
    scale, reason = scales.judge(points[sample], named_scales[sample])
    if scale == "share":
        raise ValueError("a .cns file holds copy ratios, and these are shares; write SEG, bedGraph or TSV")
    kind = "log2 ratios" if scale == "log2" else "depths or linear ratios, and divided by their median,"
    return _cns(segments, scale), reason and f"for the .cns, the values were taken for {kind} since {reason}"
