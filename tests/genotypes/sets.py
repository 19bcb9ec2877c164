"""PLINK sets that are written and read call by call, without the package."""

from pathlib import Path

import numpy as np

CODES = {2: 0b00, -1: 0b01, 1: 0b10, 0: 0b11}


def write(prefix, calls, first=0, chromosome=1):
    """-1 is a missing call. SNPs are numbered from `first`."""
    bed = bytearray(b"\x6c\x1b\x01")
    for snp in calls.T.tolist():
        for start in range(0, len(snp), 4):
            bed.append(sum(CODES[call] << 2 * k for k, call in enumerate(snp[start : start + 4])))
    numbers = range(first, first + calls.shape[1])
    Path(f"{prefix}.bed").write_bytes(bed)
    Path(f"{prefix}.bim").write_text("".join(f"{chromosome}\trs{j}\t0\t{100 * j}\tT\tC\n" for j in numbers))
    Path(f"{prefix}.fam").write_text("".join(f"f{i} p{i} 0 0 1 -9\n" for i in range(len(calls))))
    return str(prefix)


def read(prefix):
    people = len(Path(f"{prefix}.fam").read_text().splitlines())
    packed = np.fromfile(f"{prefix}.bed", np.uint8)[3:].reshape(-1, (people + 3) // 4)
    person = np.arange(people)
    return np.array([2, -1, 1, 0], np.int8)[
        (packed[:, person // 4] >> (2 * (person % 4)).astype(np.uint8)) & 3
    ].T


def filled(calls):
    called = calls >= 0
    return np.where(called, calls, (calls * called).sum(axis=0) / np.maximum(called.sum(axis=0), 1))


def draw(rng, people, snps):
    """Calls with linkage and gaps. The last two SNPs are constant and never called."""
    haplotypes = rng.random((2, people, snps)) < 0.35
    for j in range(1, snps):
        haplotypes[..., j] = np.where(
            rng.random((2, people)) < 0.7, haplotypes[..., j - 1], haplotypes[..., j]
        )
    calls = haplotypes.sum(axis=0)
    calls[:, -2:] = [1, -1]
    return np.where(rng.random(calls.shape) < 0.04, -1, calls)
