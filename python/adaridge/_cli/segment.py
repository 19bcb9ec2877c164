"""``adaridge segment``."""

import os
import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from adaridge import _checks
from adaridge._cli import options
from adaridge._cli.terminal import Progress, say
from adaridge._extras import require
from adaridge._segmentation.plan import METHODS

if TYPE_CHECKING:
    from adaridge._genome.companions import Companions
    from adaridge._genome.options import Options
    from adaridge._genome.result import GenomeSegmentation
    from adaridge._tables.columns import Wanted
    from adaridge._tables.samples import Batch

PICTURES = ("png", "pdf", "svg")


def check_outputs(inputs: tuple[str, ...], outputs: list[str]) -> None:
    """Fail before the work and not after it."""
    taken = {os.path.realpath(path) for path in inputs if path != "-"}
    for path in outputs:
        if path == "-":
            continue
        real = os.path.realpath(path)
        if real in taken:
            raise ValueError(f"{path} is named twice; writing it would destroy the other")
        if not os.path.exists(path) and not os.path.isdir(os.path.dirname(real)):
            raise ValueError(f"the folder of {path} does not exist")
        taken.add(real)


def picture_format(path: str) -> str:
    format = os.path.splitext(path)[1][1:].lower()
    if format not in PICTURES:
        raise ValueError(f"the name of the plot, {path!r}, must end in .png, .pdf or .svg")
    require("matplotlib", "plot")
    return format


def _read(
    inputs: tuple[str, ...],
    wanted: "Wanted",
    decimal: str | None,
    companions: "Companions",
    progress: Progress,
) -> Iterator[tuple[str, list["Batch"]]]:
    """Each file with its samples."""
    from adaridge._files.signals import read_batches

    names: set[str] = set()
    for number, path in enumerate(inputs, 1):
        progress.begin(f"reading {path}" + f" ({number} of {len(inputs)})" * (len(inputs) > 1))
        batches = [
            replace(
                batch,
                samples=[
                    replace(one, name=f"{path}:{one.name}") if one.name in names else one
                    for one in batch.samples
                ],
            )
            for batch in read_batches(path, companions.wanted(wanted), decimal)
        ]
        names.update(one.name for batch in batches for one in batch.samples)
        batches = companions.attach(batches)
        if number == len(inputs):
            companions.finish()
        yield path, batches


def _segment_files(
    files: Iterator[tuple[str, list["Batch"]]], search: "Options", threads: int, progress: Progress
) -> tuple["GenomeSegmentation", dict[str, str]]:
    """The result, and the file of each sample that is the first in it."""
    from adaridge._files.content import naming_file
    from adaridge._genome.cohort import segment_batches
    from adaridge._genome.result import combine

    results, firsts, waiting = [], {}, []
    for path, batches in files:
        firsts[batches[0].samples[0].name] = path
        if search.joint:
            waiting += batches
            continue
        progress.begin(f"segmenting {path}", sum(len(batch.samples) for batch in batches))
        with naming_file(path):
            results.append(segment_batches(batches, search, threads, progress.count))
    if waiting:
        progress.begin("segmenting jointly")
        results.append(segment_batches(waiting, search, threads))
    return combine(results), firsts


def _report(row: dict[str, Any], guess: str | None) -> str:
    line = (
        f"{row['sample']}: {row['n_segments']:,} segment{'s' * (row['n_segments'] != 1)} from "
        f"{row['n_points']:,} points, {row['n_skipped']:,} skipped, {row['n_clipped']:,} clipped"
    )
    if row["bin_sigma"] is not None:
        given = "" if row["bin_sigma"] == row["sigma"] else f" (--sigma {row['sigma']:.4g}, for one base)"
        line += f"; sigma {row['bin_sigma']:.4g} for a bin{given}, penalty {row['penalty']:.4g}"
    elif row["sigma"] is not None:
        line += f"; sigma {row['sigma']:.4g}, penalty {row['penalty']:.4g}"
    elif row["penalty"] is not None:
        line += f"; penalty {row['penalty']:.4g}"
    if row["transform"] not in (None, "none"):
        line += f", on the {row['transform']} scale"
    return "; ".join(filter(None, [line, row["note"], guess]))


@click.command(
    short_help="Cut signals along a genome into segments.",
    epilog="""\b
Examples:
  adaridge segment tumour.cnr -o tumour.cns --plot tumour.png
  adaridge segment *.regions.bed.gz -o cohort.seg --max-gap 3000000
  adaridge segment tumour.wig --normal normal.wig --covariate gc.wig --baf pair.vcf.gz
  adaridge segment arrays.csv --values A --values B --position MapInfo""",
)
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True)
@click.option(
    "-o",
    "--output",
    default="-",
    type=click.Path(dir_okay=False, readable=False, writable=True, allow_dash=True),
    help="The file of segments.  [default: standard output]",
)
@click.option(
    "--format",
    type=click.Choice(["seg", "cns", "bedgraph", "tsv"], case_sensitive=False),
    help="[default: from the extension; tsv on standard output]",
)
@click.option("--plot", type=click.Path(dir_okay=False), help="Draw the genome to a .png, .pdf or .svg file.")
@click.option("--values", metavar="COLUMN", multiple=True, help="A column to segment. Repeat it for more.")
@click.option("--chromosome", metavar="COLUMN", help="The column of chromosomes.")
@click.option("--position", metavar="COLUMN", help="The column of 1-based positions.")
@click.option("--start", metavar="COLUMN", help="The column of 0-based starts.")
@click.option("--end", metavar="COLUMN", help="The column of ends.")
@options.weights
@click.option("--sample", metavar="COLUMN", help="The column of sample names in a long table.")
@click.option(
    "--baf",
    metavar="COLUMN|FILE",
    multiple=True,
    help="Allele fractions or counts, or a VCF. Give it once, or once for each sample.",
)
@click.option("--baf-sample", metavar="NAME", help="The tumour's column in the source of --baf.")
@click.option("--baf-normal", metavar="NAME", help="The normal's column there, which tells the genotypes.")
@click.option(
    "--normal",
    metavar="COLUMN|FILE",
    multiple=True,
    help="A matched normal or a reference. Give it once, or once for each sample.",
)
@click.option(
    "--covariate",
    "covariates",
    metavar="COLUMN|FILE",
    multiple=True,
    help="A track such as GC content, whose effect is removed. Repeat it for more.",
)
@click.option("--joint", is_flag=True, help="Give all samples the same breakpoints.")
@options.decimal
@options.penalty
@options.sigma
@click.option(
    "--method", type=click.Choice(METHODS), default="refined", show_default=True, help="The search."
)
@options.contrast_by_input
@click.option(
    "--min-size", type=click.IntRange(min=1), default=1, metavar="N", help="The fewest points in a segment."
)
@click.option("--min-jump", metavar="SIZE", help="The smallest step to report: a number, or like 2sd.")
@click.option(
    "--n-segments", type=click.IntRange(min=1), metavar="N", help="Cut each chromosome into N segments."
)
@click.option(
    "--clip-outliers/--no-clip-outliers",
    default=None,
    help="Tame single outliers during the search.  [default: on under --penalty auto]",
)
@click.option("--max-gap", type=float, metavar="BASES", help="End segments at longer gaps between points.")
@click.option(
    "--level",
    type=click.Choice(["mean", "median"]),
    default="mean",
    show_default=True,
    help="What is written as a segment's level.",
)
@options.threads
@click.option("-q", "--quiet", is_flag=True, help="Show neither progress nor the report on each sample.")
def segment(
    inputs: tuple[str, ...],
    output: str,
    format: str | None,
    plot: str | None,
    values: tuple[str, ...],
    decimal: str | None,
    threads: int | None,
    quiet: bool,
    **given: Any,
) -> None:
    """Cut each chromosome of each sample into segments of constant level.

    An INPUT is the table of a usual tool for copy number or methylation, a bedGraph, wig, bigWig, CSV, TSV
    or Parquet file, a column of numbers or a .npy array, compressed or not; - is standard input. Columns are
    guessed unless named. In a file without a header they are named 1, 2 and so on.

    Standard error tells which column was taken for what, and each sample's sigma, penalty and skipped and
    clipped points.
    """
    from adaridge._files import atomic, writers
    from adaridge._files.content import display_name
    from adaridge._genome.companions import Companions
    from adaridge._genome.options import Options
    from adaridge._tables.columns import Wanted

    roles = {
        role: given.pop(role) for role in ("chromosome", "position", "start", "end", "weights", "sample")
    }
    sources = {role: given.pop(role) for role in ("baf", "normal", "covariates", "baf_sample", "baf_normal")}
    companions, search = Companions(**sources, decimal=decimal), Options.checked(**given)
    format = writers.format_of(output, format)
    picture = None if plot is None else picture_format(plot)
    if len(set(inputs)) < len(inputs):
        raise ValueError("an input is named twice")
    check_outputs((*inputs, *companions.files), [output] if plot is None else [output, plot])
    with Progress(quiet) as progress:
        wanted = Wanted(list(values) or None, **roles)
        read = _read(inputs, wanted, decimal, companions, progress)
        result, firsts = _segment_files(read, search, _checks.threads(threads), progress)
        shown = (
            writers.for_reading(result.segments) if output == "-" and sys.stdout.isatty() else result.segments
        )
        data, guess = writers.render(format, shown, result._points, result._scales)
        files: dict[str | os.PathLike[str], bytes] = {output: data}
        if plot is not None and picture is not None:
            progress.begin(f"drawing {plot}")
            from adaridge._plots import genome

            files[plot] = genome.render(writers.with_levels(result.segments), result._points, picture)
    atomic.write(files)
    if not quiet:
        lines = []
        for row in result.samples.iter_rows(named=True):
            if row["sample"] in firsts:
                lines.append(f"{display_name(firsts[row['sample']])}: {row['columns']}")
            lines.append(_report(row, guess))
        say(*lines)
