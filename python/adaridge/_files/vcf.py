"""The allele counts of a VCF file."""

import re
from dataclasses import dataclass

import polars as pl

from adaridge._files.content import HEAD, Content, LineError, decode
from adaridge._tables.alleles import Sites, is_heterozygous
from adaridge._tables.headings import listing

_FIXED = ["CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"]
# How callers name the two samples: in the header, or by the columns themselves.
_TUMOUR = r"##tumor_sample=(.+)|##PEDIGREE=<.*Derived=([^,>]+)", r"(?i)tumou?r"
_NORMAL = r"##normal_sample=(.+)|##PEDIGREE=<.*Original=([^,>]+)", r"(?i)normal"
# Somatic callers fail the very sites that are wanted here, for being in the germline.
_PASSED = r"^(PASS|\.|KEEP|REJECT)$|(?i:germline|normal)"


def is_vcf(content: Content) -> bool:
    return (
        re.match(rb"##fileformat=VCF|(##.*\n)*#CHROM\tPOS\tID\tREF\tALT\t", content.data[:HEAD]) is not None
    )


@dataclass(frozen=True)
class Vcf:
    """``rows`` are those of the ``given`` records that are single bases, and not somatic or filtered out."""

    header: str
    samples: list[str]
    rows: pl.DataFrame
    given: int

    def _declared(self, in_header: str, heading: str) -> list[str]:
        named = [first or second for first, second in re.findall(in_header, self.header)]
        return [name for name in self.samples if name in named or re.fullmatch(heading, name)]

    def roles(self, own: str, tumour: str | None, normal: str | None) -> tuple[str, str | None]:
        """The columns of the tumour and of any normal, for the sample ``own``."""
        for name in (tumour, normal):
            if name is not None and name not in self.samples:
                raise ValueError(f"there is no sample {name!r}; the samples are {listing(self.samples)}")
        tumour = tumour or (own if own in self.samples and own != normal else None)
        normal = normal or next((name for name in self._declared(*_NORMAL) if name != tumour), None)
        others = [name for name in self.samples if name != normal] or self.samples
        found = [tumour] if tumour else self._declared(*_TUMOUR) or others
        if len(found) != 1:
            raise ValueError(
                f"the tumour could be any of {listing(found)}; name it with the baf_sample option "
                "(--baf-sample), and any normal with baf_normal (--baf-normal)"
            )
        return found[0], None if normal == found[0] else normal

    def _field(self, sample: str, tag: str) -> pl.Expr:
        formats = {text: text.split(":") for text in self.rows["FORMAT"].unique().drop_nulls()}
        places = {text: tags.index(tag) for text, tags in formats.items() if tag in tags}
        if not places:
            return pl.lit(None, pl.String)
        place = pl.col("FORMAT").replace_strict(places, default=None, return_dtype=pl.Int32)
        return pl.col(f"sample {self.samples.index(sample)}").str.split(":").list.get(place, null_on_oob=True)

    def _counts(self, sample: str) -> pl.DataFrame:
        """VarScan has the reference's reads in RD, and only the others in AD."""
        fields = self.rows.select("POS", AD=self._field(sample, "AD"), RD=self._field(sample, "RD"))
        depths = pl.concat_str("RD", "AD", separator=",", ignore_nulls=True).str.split_exact(",", 1)
        counts = fields.select(depths.struct.rename_fields(["ref", "alt"]).struct.unnest())
        return counts.cast(pl.Float64, strict=False)

    def _heterozygous(self, normal: str) -> pl.Series:
        """By its reads, since somatic callers write 0/0 for any normal, and failing those by its genotype."""
        called = self.rows.with_columns(GT=self._field(normal, "GT"))["GT"].str.contains(r"^(0.1|1.0)$")
        by_reads = self._counts(normal).select(is_heterozygous(pl.col("ref"), pl.col("alt")))[:, 0]
        return by_reads.fill_null(called)

    def sites(self, tumour: str, normal: str | None) -> Sites:
        ref, alt = self._counts(tumour)
        if alt.null_count() == len(alt):
            raise ValueError(f"no usable single-base variant of {tumour!r} has allele depths (AD)")
        rows = self.rows.select(chromosome="CHROM", start=pl.col("POS") - 1)
        rows = rows.with_columns(fraction=alt / (ref + alt), total=ref + alt)
        usable = (ref >= 0) & (alt >= 0) & rows["fraction"].is_finite()
        reading = f"alleles from AD of {tumour!r}"
        if normal is not None:
            usable, reading = usable & self._heterozygous(normal), f"{reading}, genotypes from {normal!r}"
        return Sites(rows.filter(usable), self.given, normal is not None, reading)


def _usable(rows: pl.DataFrame) -> pl.DataFrame:
    """The records that can tell of the germline's alleles. If there are none, the error says why."""
    single = pl.col("ALT").str.contains(r"^[ACGTacgt](,<(NON_REF|\*)>)?$")
    demands = {
        "that are no single-base change with two alleles": single & (pl.col("REF").str.len_bytes() == 1),
        "that fail FILTER": pl.col("FILTER").str.contains(_PASSED),
        "marked SOMATIC": ~pl.col("INFO").str.contains(r"(^|;)SOMATIC(;|$)"),
    }
    if not (kept := rows.filter(*demands.values())).is_empty():
        return kept
    losses = []
    for reason, holds in demands.items():
        left = rows.filter(holds)
        if lost := rows.height - left.height:
            failed = rows.filter(~holds)["FILTER"].unique().drop_nulls().sort().to_list()
            losses.append(f"{lost:,} {reason}" + f" ({listing(failed)})" * ("FILTER" in reason))
        rows = left
    raise ValueError(f"no record is usable: there are {', '.join(losses) or 'none'}")


def read(content: Content) -> Vcf:
    found = re.search(rb"(?m)^#CHROM\t.*\n?", content.data)
    if found is None:
        raise ValueError("the VCF has no #CHROM line")
    header = decode(content.data[: found.end()]).replace("\r", "")
    skipped, samples = header.count("\n"), header.splitlines()[-1].split("\t")[len(_FIXED) :]
    if not samples:
        raise ValueError("the VCF has no column of a sample, and so no allele depths (AD)")
    names = [*_FIXED, *(f"sample {place}" for place in range(len(samples)))]
    try:
        rows = pl.read_csv(
            content.path or content.data[:],
            has_header=False,
            separator="\t",
            quote_char=None,
            skip_lines=skipped,
            schema=dict.fromkeys(names, pl.String),
            encoding="utf8-lossy",
            glob=False,
        )
    except pl.exceptions.PolarsError:
        raise ValueError(
            f"the VCF must have records, each with the {len(names)} cells of its header"
        ) from None
    blank = rows["CHROM"].is_null() & rows["POS"].is_null()
    rows = rows.with_columns(pl.col("POS").cast(pl.Int64, strict=False))
    if (faulty := (rows["POS"].is_null() | rows[:, -1].is_null()) & ~blank).any():
        raise LineError(
            skipped + 1 + faulty.arg_true()[0], f"a record needs a position and {len(names)} cells"
        )
    kept = _usable(rows.filter(~blank)).drop("ID", "REF", "ALT", "QUAL", "FILTER", "INFO")
    return Vcf(header, samples, kept, rows.height - int(blank.sum()))
