"""Segments as SEG, CNVkit's .cns, bedGraph and TSV."""

import os

import numpy as np
import polars as pl

from adaridge import _checks
from adaridge._files.content import Path, display_name
from adaridge._genome.result import GenomeSegmentation

_EXTENSIONS = {".bg": "bedgraph", ".bdg": "bedgraph", ".bed": "bedgraph", ".txt": "tsv"}
# No log2 ratio has its middle this high.
LEAST_DEPTH = 5.0
# CNVkit's log2 for no coverage.
NO_COVERAGE = -20.0


def _as_text(column: pl.Expr) -> pl.Expr:
    """A name must not break its line, nor run as a formula in a spreadsheet."""
    return column.str.replace_all(r"[[:cntrl:]]", " ").str.replace(r"^(\s*([=@]|[+-].))", "'$1")


def _delimited(table: pl.DataFrame, header: bool = True) -> bytes:
    table = table.with_columns(_as_text(pl.col(pl.String)))
    return table.write_csv(separator="\t", include_header=header).encode()


def _tsv(result: GenomeSegmentation) -> bytes:
    return _delimited(result.segments)


def _seg(result: GenomeSegmentation) -> bytes:
    table = result.segments.select("sample", "chromosome", pl.col("start") + 1, "end", "n_points", "mean")
    table.columns = ["ID", "chrom", "loc.start", "loc.end", "num.mark", "seg.mean"]
    return _delimited(table)


def _bedgraph(result: GenomeSegmentation) -> bytes:
    tracks = result.segments.partition_by("sample")
    parts = []
    for track in tracks:
        if len(tracks) > 1:
            name = track.select(_as_text(pl.col("sample")).str.replace_all('"', "'"))[0, 0]
            parts.append(f'track type=bedGraph name="{name}"\n'.encode())
        parts.append(_delimited(track.select("chromosome", "start", "end", "mean"), header=False))
    return b"".join(parts)


def _usual_depth(result: GenomeSegmentation) -> float | None:
    """The median level of a sample of depths or counts, or None for a sample of log ratios."""
    (chromosomes,) = result._points.values()
    if "depth" in result.segments.columns or any(part.values.min() < 0 for part in chromosomes):
        return None
    covered = result.segments.filter(pl.col("mean") > 0).sort("mean")
    if covered.is_empty():
        return None
    weights = covered["weight"].cum_sum().to_numpy()
    median = float(covered["mean"][int(np.searchsorted(weights, weights[-1] / 2))])
    return median if median >= LEAST_DEPTH or result.samples["transform"][0] != "none" else None


def _cns(result: GenomeSegmentation) -> bytes:
    if result.samples.height > 1:
        raise ValueError(
            f"a .cns file holds one sample, but there are {result.samples.height}; "
            "write SEG or TSV, or segment one sample at a time"
        )
    table, mean = result.segments, pl.col("mean")
    if usual := _usual_depth(result):
        log2, depth = (mean / usual).log(2).clip(lower_bound=NO_COVERAGE), mean
    else:
        log2, depth = mean, pl.col("depth").fill_null(0) if "depth" in table.columns else 2**mean
    gene = pl.col("gene") if "gene" in table.columns else pl.lit("-")
    return _delimited(
        table.select(
            "chromosome",
            "start",
            "end",
            gene=gene,
            log2=log2,
            depth=depth,
            probes="n_points",
            weight="weight",
        )
    )


_WRITERS = {"seg": _seg, "cns": _cns, "bedgraph": _bedgraph, "tsv": _tsv}


def format_of(path: Path, format: str | None) -> str:
    if format is not None:
        return _checks.choice("format", format.lower() if isinstance(format, str) else format, _WRITERS)
    if path == "-":
        return "tsv"
    extension = os.path.splitext(os.path.basename(path).lower().removesuffix(".gz"))[1]
    format = _EXTENSIONS.get(extension, extension[1:])
    if format not in _WRITERS:
        raise ValueError(
            f"the name {display_name(path)!r} does not tell the format; "
            "end it in .seg, .cns, .bedgraph or .tsv, or use the format option"
        )
    return format


def render(result: GenomeSegmentation, format: str) -> bytes:
    return _WRITERS[format](result)
