"""Segments as SEG, CNVkit's .cns, bedGraph and TSV."""

import os

import numpy as np
import polars as pl

from adaridge import _checks
from adaridge._files.content import Path, display_name
from adaridge._genome.columns import Scale
from adaridge._genome.result import GenomeSegmentation

_EXTENSIONS = {".bg": "bedgraph", ".bdg": "bedgraph", ".bed": "bedgraph", ".txt": "tsv"}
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


def _scale(result: GenomeSegmentation) -> tuple[Scale, str | None]:
    """What the values of a lone sample are, and if that is a guess, what it rests on."""
    (chromosomes,), (known,) = result._points.values(), result._scales.values()
    if known == "log2":
        return known, None
    if any(part.values.min() < 0 for part in chromosomes):
        return "log2", "some are negative"
    if known is not None:
        return known, None
    if "depth" in result.segments.columns:
        return "log2", "there are depths beside them"
    if not any(part.values.any() for part in chromosomes):
        return "log2", "all are zero"
    return "depth", "none is negative"


def guess_made(result: GenomeSegmentation, format: str) -> str | None:
    """What the user should be told of a guess that `render` made."""
    scale, reason = _scale(result) if format == "cns" else (None, None)
    if reason is None:
        return None
    kind = "log2 ratios" if scale == "log2" else "depths or linear ratios, and divided by their median,"
    return f"for the .cns, the values were taken for {kind} since {reason}"


def _usual_depth(segments: pl.DataFrame) -> float:
    """The median level of what is covered."""
    covered = segments.filter(pl.col("mean") > 0).sort("mean")
    if covered.is_empty():
        return 1.0
    weights = covered["weight"].cum_sum().to_numpy()
    return float(covered["mean"][int(np.searchsorted(weights, weights[-1] / 2))])


def _cns(result: GenomeSegmentation) -> bytes:
    if result.samples.height > 1:
        raise ValueError(
            f"a .cns file holds one sample, but there are {result.samples.height}; "
            "write SEG or TSV, or segment one sample at a time"
        )
    table, mean = result.segments, pl.col("mean")
    scale, _ = _scale(result)
    if scale == "log2":
        log2, depth = mean, 2**mean
    else:
        usual = _usual_depth(table) if scale == "depth" else 1.0
        log2, depth = (mean / usual).log(2).clip(lower_bound=NO_COVERAGE), mean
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
