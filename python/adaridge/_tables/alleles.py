"""Sites with allele counts or fractions, from the columns of a table."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import polars as pl

from adaridge._tables.frames import as_numbers
from adaridge._tables.headings import key, listing

_TUMOUR = r"(t|tumou?r)?"
_COUNT = r"(allele)?(counts?|reads|depth)"
_FRACTION = r"baf|b?allelefreq(uency)?|b?allelefraction|vaf|af|altfreq"
# A pattern for the headings of each role. TITAN's NrefCount is not the normal's n_ref_count of a MAF file.
_HEADINGS = {
    "alt": rf"{_TUMOUR}(alt|var|nonref|b){_COUNT}|{_TUMOUR}alt|adalt|nalt|b",
    "ref": rf"{_TUMOUR}(ref|a){_COUNT}|{_TUMOUR}ref|adref|nref|a",
    "total": rf"{_TUMOUR}(total{_COUNT}|total|depth|dp|coverage)",
    "normal_alt": rf"(n|normal)alt{_COUNT}|normalalt",
    "normal_ref": rf"(n|normal)ref{_COUNT}|normalref",
    "genotype": r"(normal|germline)?genotype|normalgt|(normal|germline)baf|bafnormal|mun|betan",
}
# The normal's reads tell a genotype from this depth on. A heterozygous site has this share of the rarer.
FEWEST_READS, LEAST_SHARE = 6, 0.25
# Arrays give fractions a little beyond 0 and 1. If more than a few lie this far out, they are none.
_FARTHEST, _FEW = 0.5, 0.01


@dataclass(frozen=True)
class Sites:
    """``rows`` has chromosome, start and fraction, and for counts their total.

    They are what is left of the ``given`` rows. ``genotyped`` says that the normal is heterozygous at each.
    """

    rows: pl.DataFrame
    given: int
    genotyped: bool
    reading: str


@dataclass(frozen=True)
class AlleleColumns:
    """``lead`` holds the fractions, or the counts of one allele beside those of the other or of both."""

    lead: str
    ref: str | None = None
    total: str | None = None
    normal_alt: str | None = None
    normal_ref: str | None = None
    genotype: str | None = None


def by_role(names: Sequence[str], numeric: Collection[str]) -> dict[str, str]:
    """The first column with the heading of each role."""
    found = {}
    for role, pattern in _HEADINGS.items():
        fitting = (name for name in names if re.fullmatch(pattern, key(name)))
        if name := next((name for name in fitting if name in numeric or role == "genotype"), None):
            found[role] = name
    if "alt" not in found and key(found.get("normal_ref", "")) == "nrefcount":
        found["alt"] = found.pop("normal_ref")
    return found


def leads(names: Sequence[str], numeric: Collection[str]) -> list[str]:
    """The column of counts that a table of sites is known by, or else its columns of fractions."""
    roles = by_role(names, numeric)
    if "alt" in roles and roles.keys() & {"ref", "total"}:
        return [roles["alt"]]
    fractions = [
        name
        for name in names
        if name in numeric and re.fullmatch(rf"{_FRACTION}|.+(baf|ballelefreq)", key(name))
    ]
    return [name for name in fractions if name != roles.get("genotype")]


def is_of(sample: str, heading: str) -> bool:
    """Whether a heading such as "S1.B Allele Freq" names the fractions of this sample."""
    return re.fullmatch(rf"{re.escape(key(sample))}({_FRACTION})", key(heading)) is not None


def columns_around(lead: str, frame: pl.DataFrame, genotype: str | None) -> AlleleColumns:
    roles = by_role(frame.columns, {name for name, kind in frame.schema.items() if kind.is_numeric()})
    alt, ref, total = (roles.pop(role, None) for role in ("alt", "ref", "total"))
    columns = AlleleColumns(lead, genotype=genotype) if genotype else AlleleColumns(lead, **roles)
    values = as_numbers(frame[lead]).fill_nan(None)
    if lead not in (alt, ref) or (values % 1 != 0).any():
        return columns
    other = ref if lead == alt else alt
    return replace(columns, ref=other, total=None if other else total)


def is_heterozygous(ref: pl.Expr, alt: pl.Expr) -> pl.Expr:
    return (ref + alt >= FEWEST_READS) & (pl.min_horizontal(ref, alt) >= LEAST_SHARE * (ref + alt))


def _says_heterozygous(genotypes: pl.Series) -> pl.Series:
    """As in AB, 0/1 or het; a dosage of 1; or a fraction near 0.5."""
    if genotypes.dtype.is_numeric():
        known = as_numbers(genotypes).fill_nan(None)
        return known == 1 if (known % 1 == 0).all() else (known - 0.5).abs() <= 0.5 - LEAST_SHARE
    texts = genotypes.cast(pl.String).str.to_uppercase()
    first, second = texts.str.extract_groups(r"^([ABCGT\d])[/|]?([ABCGT\d])$").struct.unnest()
    return (first != second).fill_null(False) | texts.str.starts_with("HET") | (texts == "TRUE")


def _measures(frame: pl.DataFrame, columns: AlleleColumns) -> pl.DataFrame:
    lead = as_numbers(frame[columns.lead]).fill_nan(None)
    if (other := columns.ref or columns.total) is None:
        if ((lead - 0.5).abs() > 0.5 + _FARTHEST).sum() > _FEW * lead.count():
            raise ValueError(
                f"column {columns.lead!r} reaches {lead.abs().max()!s}, but allele fractions lie between "
                "0 and 1; counts need two columns, such as ref_count and alt_count"
            )
        return pl.DataFrame({"fraction": lead})
    total = as_numbers(frame[other]).fill_nan(None) + (lead if columns.ref else 0)
    if (faulty := (lead < 0) | (lead > total) | (total % 1 != 0)).any():
        row = faulty.arg_true()[0]
        raise ValueError(
            f"{columns.lead!r} and {other!r} must be counts of reads, but hold {lead[row]:g} and "
            f"{frame[other][row]:g}"
        )
    return pl.DataFrame({"fraction": lead / total, "total": total})


def sites_of(places: pl.DataFrame, frame: pl.DataFrame, columns: AlleleColumns) -> Sites:
    """``places`` has the chromosome and the start of each row of the ``frame``."""
    rows = places.select("chromosome", "start").hstack(_measures(frame, columns))
    usable = rows["fraction"].is_finite() & rows["chromosome"].is_not_null() & rows["start"].is_not_null()
    normal = [name for name in (columns.normal_ref, columns.normal_alt) if name]
    normal = [columns.genotype] if columns.genotype else normal if len(normal) == 2 else []
    if len(normal) == 1:
        usable &= _says_heterozygous(frame[normal[0]])
    elif normal:
        usable &= frame.select(
            is_heterozygous(*(pl.lit(as_numbers(frame[name])).fill_nan(None) for name in normal))
        )[:, 0]
    used = [name for name in (columns.lead, columns.ref, columns.total) if name]
    reading = f"alleles from {listing(used)}" + (f", genotypes from {listing(normal)}" if normal else "")
    return Sites(rows.filter(usable), rows.height, bool(normal), reading)
