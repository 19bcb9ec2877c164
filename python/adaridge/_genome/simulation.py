"""Simulated genotypes with linkage, and their files."""

import os

import numpy as np
from numpy.typing import NDArray

from adaridge._checks import Floats
from adaridge._files import atomic
from adaridge._files.content import Path
from adaridge._files.plink import bed_content

# Each chromosome is a mosaic of this many ancestral ones, and changes between them once in about 100 SNPs.
_ANCESTORS = 24
_RECOMBINATION = 0.01
# The chance that an ancestor's allele is not that of the SNP before, and that a copy is not its ancestor's.
_DIVERGENCE = 0.12
_MUTATION = 0.004
_SPACING = 5000
# The variance of a SNP with a minor allele frequency of 5%.
_COMMON = 0.095


def draw_calls(rng: np.random.Generator, n: int, chromosome_of: NDArray[np.int64]) -> NDArray[np.int8]:
    """Allele counts with a row for each of ``n`` people. Different chromosomes are unlinked."""
    calls = np.empty((len(chromosome_of), n), np.int8)
    alleles, copied = rng.random(_ANCESTORS) < 0.3, np.zeros(2 * n, np.int64)
    for j, first in enumerate(np.diff(chromosome_of, prepend=-1) != 0):
        alleles = np.where(rng.random(_ANCESTORS) < _DIVERGENCE, rng.random(_ANCESTORS) < 0.3, alleles)
        chances = rng.random(2 * n)
        changes = np.flatnonzero(first | (chances < _RECOMBINATION))
        copied[changes] = rng.integers(_ANCESTORS, size=len(changes))
        copies = (alleles[copied] ^ (chances > 1 - _MUTATION)).view(np.int8)
        calls[j] = copies[:n] + copies[n:]
    return calls.T


def draw_effects(rng: np.random.Generator, calls: NDArray[np.int8], k: int, variance: float) -> Floats:
    """Effects of ``k`` SNPs that add equal parts of ``variance``. They are common ones, while those last."""
    spreads = np.array([snp.var() for snp in calls.T])
    if np.count_nonzero(spreads) < k:
        raise ValueError(f"only {np.count_nonzero(spreads)} SNPs vary among these people, but k is {k}")
    causal = np.lexsort((rng.random(len(spreads)), -np.minimum(spreads, _COMMON)))[:k]
    effects = np.zeros(len(spreads))
    effects[causal] = rng.choice([-1, 1], k) * np.sqrt(variance / max(k, 1) / spreads[causal])
    return effects


def write_set(
    prefix: Path,
    calls: NDArray[np.int8],
    absent: NDArray[np.bool_],
    chromosome_of: NDArray[np.int64],
    y: Floats,
) -> None:
    """``y`` becomes the phenotype of the .fam."""
    places = _SPACING * (np.arange(len(chromosome_of)) - np.searchsorted(chromosome_of, chromosome_of) + 1)
    snps = enumerate(zip(chromosome_of, places, strict=True))
    bim = "".join(f"{chromosome + 1}\tsnp{j}\t0\t{place}\tA\tG\n" for j, (chromosome, place) in snps)
    fam = "".join(f"family{i}\tperson{i}\t0\t0\t0\t{value!r}\n" for i, value in enumerate(y.tolist()))
    contents = {"bed": bed_content(calls, absent), "bim": bim.encode(), "fam": fam.encode()}
    atomic.write({f"{os.fspath(prefix)}.{kind}": content for kind, content in contents.items()})
