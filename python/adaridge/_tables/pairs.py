"""Tables that hold a tumour with its normal, as depths and allele counts under fixed names."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import polars as pl

from adaridge._tables.headings import key

NORMAL, ALT, GC = "normal_depth", "alt_count", "gc"


class Pair(NamedTuple):
    """Patterns for the headings that are used, and what makes each tumour's name and columns of them.

    It is given the headings in lower case and without punctuation. A lone tumour needs no name.
    """

    numbers: str
    convert: Callable[[pl.DataFrame], Iterator[tuple[str, pl.DataFrame]]]
    texts: str = ""

    def tumours(self, frame: pl.DataFrame) -> list[tuple[str, pl.DataFrame]]:
        return list(self.convert(frame.select(self.used(frame.columns)).rename(key)))

    def used(self, names: list[str]) -> list[str]:
        return [name for name in names if re.fullmatch(f"{self.numbers}|{self.texts}", key(name))]


def _of_pileup(frame: pl.DataFrame) -> Iterator[tuple[str, pl.DataFrame]]:
    numbers = [match[1] for name in frame.columns if (match := re.fullmatch(r"file(\d+)r", name))]
    normal, *tumours = [(pl.col(f"file{number}r"), pl.col(f"file{number}a")) for number in numbers]
    for number, (ref, alt) in zip(numbers[1:], tumours, strict=True):
        columns = {"value": ref + alt, NORMAL: normal[0] + normal[1], "ref_count": ref, ALT: alt}
        own = frame.select(**columns, normal_ref_count=normal[0], normal_alt_count=normal[1])
        yield f"File{number}" if len(tumours) > 1 else "", own


def _of_seqz(frame: pl.DataFrame) -> Iterator[tuple[str, pl.DataFrame]]:
    first, second, reads = pl.col("af"), pl.col("bf"), pl.col("goodreads")
    columns = {"value": pl.col("depthtumor"), NORMAL: pl.col("depthnormal"), GC: pl.col("gcpercent")}
    counts = {"ref_count": (first * reads).round(), ALT: (second * reads).round()}
    yield "", frame.select(**columns, **counts, genotype="zygositynormal")


def _as_read(frame: pl.DataFrame) -> Iterator[tuple[str, pl.DataFrame]]:
    names = ["value", NORMAL, GC, "ref_count", ALT, "normal_ref_count", "normal_alt_count", "genotype"]
    yield "", frame.rename({key(name): name for name in names}, strict=False)


PILEUP = Pair(r"file\d+[ra]", _of_pileup)
SEQZ = Pair(r"depth(tumor|normal)|af|bf|goodreads|gcpercent", _of_seqz, "zygositynormal")
# As `read_signal` gives the others.
PLAIN = Pair(r"value|normaldepth|gc|(normal)?(ref|alt)count", _as_read, "genotype")
