"""``adaridge select --bfile``."""

import io
import json
import math
from typing import TYPE_CHECKING, Any

import click
import numpy as np
from click.core import ParameterSource

from adaridge import _checks
from adaridge._cli import options, settings
from adaridge._cli.segment import check_outputs, picture_format
from adaridge._cli.terminal import Progress, printable, say
from adaridge._selection.entry import select
from adaridge._selection.problem import METHODS
from adaridge._selection.result import Selection

if TYPE_CHECKING:
    from adaridge._genome.association import Study
    from adaridge._genome.genotypes import Genotypes

_COLUMNS = ["chromosome", "snp", "position", "effect_allele", "other_allele", "frequency"]
# A table names this many SNPs of a set. JSON names them all.
_LISTED = 100


def _plain(values: Any) -> Any:
    """Numbers as JSON has them, without infinity or NaN."""
    own = np.asarray(values).tolist()
    if isinstance(own, list):
        return [_plain(value) for value in own]
    return None if isinstance(own, float) and not math.isfinite(own) else own


def _chosen_snps(genotypes: "Genotypes", fit: Selection) -> list[dict[str, Any]]:
    assert fit.inclusion is not None
    described = genotypes._with_snps(fit.support)._described()
    return [
        {column: _plain(described[column][place]) for column in _COLUMNS}
        | {
            "effect": _plain(fit.coef[j]),
            "standard_error": _plain(fit.standard_errors[j]),
            "inclusion": _plain(fit.inclusion[j]),
            "set_size": len(members),
            "credible_set": list(genotypes._with_snps(members).names),
        }
        for place, (j, members) in enumerate(zip(fit.support, fit.credible_sets or (), strict=True))
    ]


def _cell(value: Any) -> str:
    if isinstance(value, list):
        return ",".join([*map(_cell, value[:_LISTED]), *["..."] * (len(value) > _LISTED)])
    return "NA" if value is None else f"{value:.7g}" if isinstance(value, float) else printable(str(value))


def _as_table(snps: list[dict[str, Any]]) -> str:
    header = [*_COLUMNS, "effect", "standard_error", "inclusion", "set_size", "credible_set"]
    return "".join("\t".join(map(_cell, row)) + "\n" for row in [header, *(snp.values() for snp in snps)])


def _as_json(snps: list[dict[str, Any]], fit: Selection, study: "Study") -> str:
    effects = () if fit.covariate_coef is None else _plain(fit.covariate_coef)
    report = {
        "response": study.response,
        "selected": [snp["snp"] for snp in snps],
        "coefficients": {snp["snp"]: snp["effect"] for snp in snps},
        "snps": snps,
        "covariates": dict(zip(study.covariates, effects, strict=True)),
        "contrast": fit.contrast.name,
    }
    for name in (
        "intercept",
        "predictors",
        "objective",
        "sigma",
        "penalty",
        "method",
        "n",
        "credible_level",
        "converged",
    ):
        report[name] = _plain(getattr(fit, name))
    return json.dumps(report, indent=2) + "\n"


def _picture(genotypes: "Genotypes", fit: Selection, format: str) -> bytes:
    """It does without pyplot, and so without a display."""
    from matplotlib.figure import Figure

    buffer = io.BytesIO()
    genotypes._draw(fit, Figure).savefig(buffer, format=format)
    return buffer.getvalue()


def _watcher(progress: Progress, task: str) -> Any:
    progress.begin(task)
    return lambda size, _: progress.begin(f"{task}: {size:,} so far")


@click.command(
    "select",
    epilog="""\b
Examples:
  adaridge select --bfile cohort --pheno traits.txt --covar pcs.eigenvec --plot height.png
  adaridge select --bfile 'chr*' --pheno traits.txt --pheno-name asthma --maf 0.01 -o asthma.tsv""",
)
@click.option(
    "--bfile",
    metavar="PREFIX",
    multiple=True,
    required=True,
    help="A .bed, .bim and .fam. Repeatable, or a pattern.",
)
@click.option("--pheno", metavar="FILE", help="FID, IID and phenotypes.  [default: that of the .fam]")
@click.option(
    "--pheno-name",
    "--response",
    metavar="COLUMN",
    multiple=True,
    help="For cox, the time and then the event.  [default: the first]",
)
@click.option("--event", metavar="VALUE", help="The value of the (last) phenotype that counts as a case.")
@click.option("--covar", metavar="FILE", help="FID, IID and covariates, which are always in the model.")
@click.option("--covar-name", metavar="COLUMN", multiple=True, help="Repeatable.  [default: all]")
@click.option("--keep", metavar="FILE", help="Keep only the people whom it lists.")
@click.option(
    "--region", "--chr", metavar="CHROM[:FROM-TO]", multiple=True, help="Keep only its SNPs. Repeatable."
)
@click.option(
    "--maf",
    type=click.FloatRange(0, 0.5),
    default=0.0,
    metavar="SHARE",
    help="The least minor allele frequency.",
)
@click.option(
    "--geno",
    type=click.FloatRange(0, 1),
    default=1.0,
    metavar="SHARE",
    help="The most missing calls of a SNP.",
)
@options.contrast
@options.penalty
@options.sigma
@click.option(
    "--method", type=click.Choice(METHODS), default="refined", show_default=True, help="The search."
)
@click.option("--force", metavar="SNP", multiple=True, help="Keep a SNP in the model. Repeatable.")
@click.option("--max-size", type=click.IntRange(min=0), metavar="N", help="The most SNPs to select.")
@options.credible_level(default=0.95)
@click.option(
    "-o",
    "--output",
    "--out",
    default="-",
    type=click.Path(dir_okay=False, readable=False, writable=True, allow_dash=True),
    help="The file of chosen SNPs.  [default: standard output]",
)
@click.option(
    "--plot", type=click.Path(dir_okay=False), help="Draw a Manhattan plot to a .png, .pdf or .svg file."
)
@click.option("--json", "as_json", is_flag=True, help="Write JSON instead of the table.")
@click.option("-q", "--quiet", is_flag=True, help="Print only warnings and errors on standard error.")
@options.threads
def select_snps(
    bfile: tuple[str, ...], output: str, plot: str | None, as_json: bool, quiet: bool, **given: Any
) -> None:
    """Select the SNPs that explain a phenotype jointly, and give each a credible set.

    People are matched by ID, and left out if they lack a value; -9 and NA are missing. A phenotype of 1 and 2
    means control and case, and the contrast is then binomial by default. An effect is that of one copy of the
    .bim's first allele.
    """
    from adaridge._files import atomic, plink
    from adaridge._genome.association import Sources, gather_study
    from adaridge._genome.genotypes import Genotypes

    sources = Sources(**{name: given.pop(name) for name in Sources.__annotations__})
    contrast, threads = given.pop("contrast"), _checks.threads(given.pop("threads"))
    guessed = click.get_current_context().get_parameter_source("contrast") is ParameterSource.DEFAULT
    picture, prefixes = None if plot is None else picture_format(plot), plink.prefixes_of(bfile)
    inputs = [f"{prefix}.{kind}" for prefix in prefixes for kind in ("bed", "bim", "fam")]
    inputs += filter(None, [sources.pheno, sources.covar, sources.keep])
    check_outputs(tuple(inputs), [output] if plot is None else [output, plot])
    with Progress(quiet) as progress:
        progress.begin(f"reading {', '.join(bfile)}")
        whole = Genotypes(*plink.read_sets(prefixes))
        study = gather_study(whole._fam, sources, None if guessed else settings.name_of(contrast))
        for note in [] if quiet else study.notes:
            say(note)
        filters = {
            "region": given.pop("region") or None,
            "min_maf": given.pop("maf"),
            "max_missing": given.pop("geno"),
        }
        genotypes = whole.filter(samples=study.people, n_threads=threads, **filters)
        fit = select(
            # The names of all SNPs would take more memory than the search, unless they are needed.
            genotypes if given["force"] else genotypes._packed,
            study.y,
            contrast=study.contrast if guessed else contrast,
            covariates=np.column_stack(list(study.covariates.values())) if study.covariates else None,
            progress=_watcher(progress, f"selecting among {genotypes.shape[1]:,} SNPs"),
            n_threads=threads,
            **given,
        )
        snps = _chosen_snps(genotypes, fit)
        files: dict[Any, bytes] = {
            output: (_as_json(snps, fit, study) if as_json else _as_table(snps)).encode()
        }
        if plot is not None and picture is not None:
            progress.begin(f"drawing {plot}")
            files[plot] = _picture(genotypes, fit, picture)
    atomic.write(files)
    if not quiet:
        say(
            f"{', '.join(study.response)}: {len(snps):,} of {genotypes.shape[1]:,} SNPs "
            f"(people {genotypes.shape[0]:,}, covariates {len(study.covariates)}, "
            f"{fit.contrast.name}, penalty {fit.penalty})"
        )
