"""The points of one chromosome, and the order of chromosomes."""

import re
from dataclasses import dataclass

import polars as pl

from adaridge._checks import Floats, Indices


@dataclass(frozen=True)
class Chromosome:
    """Points with increasing starts. ``rows`` says how many rows each stands for, if any has several.

    ``sites`` are the places of any allele ``fractions``.
    """

    name: str
    start: Indices
    end: Indices
    values: Floats
    weights: Floats | None
    rows: Indices | None
    genes: pl.Series | None
    depth: Floats | None
    sites: Indices | None = None
    fractions: Floats | None = None


def without_chr(name: str) -> str:
    return name.casefold().removeprefix("chr")


def natural_order(name: str) -> tuple[int, list[str], str]:
    """1, 2, ..., 10, ..., X, Y, M, and then scaffolds."""
    bare = without_chr(name)
    rank = 0 if bare.isdecimal() else {"x": 1, "y": 2, "m": 3, "mt": 3}.get(bare, 4)
    return rank, [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", bare)], name
