"""A PLINK 1 set: calls in the .bed, SNPs in the .bim and people in the .fam."""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from adaridge._checks import Indices
from adaridge._designs.packed import HEADER, MappedFile, PackedMatrix
from adaridge._files.content import LineError, Path, as_text, decode, load, naming_file
from adaridge._warnings import warn

MAGIC = b"\x6c\x1b\x01"
# A .bim is looked through in pieces of this many bytes or lines, so that it takes little memory.
_PIECE_BYTES = 1 << 20
_PIECE_LINES = 1 << 14
# SNPs that are enough to tell filler bits from calls.
_PROBED_SNPS = 200

Person = tuple[str, str]


def read_text(path: Path) -> bytes:
    return bytes(as_text(load(path)).data[:])


@dataclass(frozen=True)
class Bim:
    """The text, and where each SNP's line starts. A genome has many, so lines are parsed on demand."""

    path: str
    text: bytes
    starts: Indices

    def fields(self, snps: Indices, field: int) -> Iterator[bytes]:
        """The chromosome is field 0 and the name 1. The position and the alleles are the last three."""
        text, ends = self.text, np.append(self.starts[1:], len(self.text))
        for first in range(0, len(snps), _PIECE_LINES):
            own = snps[first : first + _PIECE_LINES]
            for start, end in zip(self.starts[own].tolist(), ends[own].tolist(), strict=True):
                yield text[start:end].split()[field]

    def positions(self, snps: Indices) -> Indices:
        # R writes 100000 as 1e+05.
        values = np.fromiter(map(_number, self.fields(snps, -3)), np.float64, len(snps))
        wrong = ~(np.abs(values) < 2**53) | (values != np.floor(values))
        if wrong.any():
            snp = snps[wrong][:1]
            line, text = self.text.count(b"\n", 0, self.starts[snp[0]]) + 1, next(self.fields(snp, -3))
            with naming_file(self.path):
                raise LineError(line, f"the position {decode(text, quietly=True)!r} is no whole number")
        return values.astype(np.int64)


def _number(text: bytes) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan


def _count_fields(text: bytes) -> tuple[Indices, Indices]:
    """The start of each line of ``text``, which ends with a line break, and its number of fields."""
    starts, counts, first = [], [], 0
    while first < len(text):
        last = text.index(b"\n", min(first + _PIECE_BYTES, len(text) - 1)) + 1
        piece = np.frombuffer(text, np.uint8, last - first, first)
        blank = (piece == ord(" ")) | (piece - np.uint8(ord("\t")) <= ord("\r") - ord("\t"))
        breaks = np.flatnonzero(piece == ord("\n"))
        field_ends = np.flatnonzero(blank[1:] > blank[:-1])
        counts.append(np.diff(np.searchsorted(field_ends, breaks), prepend=0))
        starts.append(first + np.append(0, breaks[:-1] + 1))
        first = last
    return np.concatenate(starts), np.concatenate(counts)


def read_bim(path: str) -> Bim:
    with naming_file(path):
        text = read_text(path)
        text += b"\n" * (not text.endswith(b"\n"))
        starts, counts = _count_fields(text)
        # PLINK lets a whole file do without the genetic distance.
        width = 5 if counts.max() == 5 else 6
        if (wrong := (counts != 0) & (counts != width)).any():
            raise LineError(
                int(wrong.argmax()) + 1,
                f"there are {counts[wrong][0]} fields, and a .bim has 6: "
                "chromosome, name, genetic distance, position and two alleles",
            )
    return Bim(path, text, starts[counts > 0])


@dataclass(frozen=True)
class Fam:
    """Each person's line number, IDs, sex and first phenotype, as text."""

    path: str
    lines: list[int]
    people: list[Person]
    sexes: list[str]
    phenotypes: list[str]


def refuse_repeats(lines: Iterable[int], ids: Iterable[tuple[str, ...]]) -> None:
    seen: dict[tuple[str, ...], int] = {}
    for line, own in zip(lines, ids, strict=True):
        if seen.setdefault(own, line) != line:
            raise LineError(line, f"the ID {' '.join(own)!r} is repeated from line {seen[own]}")


def read_fam(path: str) -> Fam:
    fam = Fam(path, [], [], [], [])
    with naming_file(path):
        for line, text in enumerate(decode(read_text(path)).split("\n"), 1):
            if not (fields := text.split()):
                continue
            if len(fields) < 5:
                raise LineError(
                    line,
                    f"there are {len(fields)} fields, and a .fam has 6: "
                    "family, person, father, mother, sex and phenotype",
                )
            fam.lines.append(line)
            fam.people.append((fields[0], fields[1]))
            fam.sexes.append(fields[4])
            fam.phenotypes.append(fields[5] if len(fields) > 5 else "NA")
        if not fam.people:
            raise ValueError("the file is empty")
        if fam.people[0][1].upper() == "IID":
            raise LineError(fam.lines[0], "this is a header, and a .fam has none")
        refuse_repeats(fam.lines, fam.people)
    return fam


def _bed_size(path: str) -> int:
    with open(path, "rb") as file, naming_file(path):
        header = file.read(HEADER)
        if header == MAGIC[:2] + b"\0":
            raise ValueError("the calls are in the old sample-major order; plink --make-bed rewrites them")
        if header != MAGIC:
            raise ValueError(
                "the file is truncated before its first SNP"
                if MAGIC.startswith(header)
                else "the file is compressed; unpack it, so that it can be mapped"
                if header.startswith(b"\x1f\x8b")
                else "this is no PLINK 1 .bed, whose first bytes are 6c 1b 01"
            )
        return os.fstat(file.fileno()).st_size


def _check_size(path: str, size: int, bim: Bim, fam: Fam) -> None:
    snps, people = len(bim.starts), len(fam.people)
    stride, body = (people + 3) // 4, size - HEADER
    if body == snps * stride:
        return
    if body and body % stride == 0:
        raise ValueError(
            f"{bim.path} has {snps:,} SNPs, but {path} holds {body // stride:,} for {people:,} people: "
            f"the .bim has the wrong length{', or the .bed is truncated' * (body < snps * stride)}"
        )
    cause = "is truncated" if body < snps * stride else "is too long"
    if body and body % snps == 0:
        cause += f", or {fam.path} has the wrong length"
    raise ValueError(
        f"{path} {cause}: it has {size:,} bytes, where the {snps:,} SNPs of {bim.path} and the "
        f"{people:,} people of {fam.path} need {HEADER + snps * stride:,}"
    )


def _warn_of_unlisted_people(file: MappedFile, fam: Fam) -> None:
    """A .fam that lacks up to three lines can still fit the size, and would shift people against calls."""
    stride, used = (len(fam.people) + 3) // 4, len(fam.people) % 4
    if used and np.ptp(file.calls()[stride - 1 :: stride][:_PROBED_SNPS] >> (2 * used)):
        warn(f"{file.path} has calls beyond the last person of {fam.path}, which may lack lines", UserWarning)


def _in_order(name: str) -> list[str]:
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]


def prefixes_of(given: Path | Iterable[Path]) -> list[str]:
    """Each set's path without its extension."""
    found: list[str] = []
    for path in [given] if isinstance(given, str | os.PathLike) else given:
        prefix = os.fspath(path)
        if not os.path.exists(f"{prefix}.bed"):
            prefix = re.sub(r"\.(bed|bim|fam|pgen)$", "", prefix)
        if os.path.exists(f"{prefix}.bed"):
            found.append(prefix)
        elif os.path.exists(f"{prefix}.pgen"):
            raise ValueError(f"{prefix}.pgen is in PLINK 2's format; plink2 --make-bed writes a .bed from it")
        else:
            matches = [path.removesuffix(".bed") for path in glob.glob(f"{prefix}.bed")]
            found += sorted(matches, key=_in_order) or [prefix]
    if not found:
        raise ValueError("prefix names no files")
    real = [os.path.realpath(f"{prefix}.bed") for prefix in found]
    for place, path in enumerate(real):
        if path in real[:place]:
            raise ValueError(f"{found[place]}.bed is named twice")
    return found


def read_sets(prefixes: list[str]) -> tuple[PackedMatrix, list[Bim], Fam]:
    files, bims, first = [], [], None
    for prefix in prefixes:
        bed = f"{prefix}.bed"
        size, bim, fam = _bed_size(bed), read_bim(f"{prefix}.bim"), read_fam(f"{prefix}.fam")
        _check_size(bed, size, bim, fam)
        first = first or fam
        if fam.people != first.people:
            raise ValueError(f"{fam.path} does not list the people of {first.path} in the same order")
        files.append(MappedFile(os.path.abspath(bed), size))
        bims.append(bim)
        _warn_of_unlisted_people(files[-1], fam)
    people, snps = len(fam.people), sum(len(bim.starts) for bim in bims)
    return PackedMatrix(tuple(files), people, np.arange(people), np.arange(snps)), bims, first or fam


def bed_content(calls: NDArray[np.int8], absent: NDArray[np.bool_]) -> bytes:
    """A .bed for counts of the first allele, with a row for each person."""
    codes = np.zeros((calls.shape[1], (len(calls) + 3) // 4 * 4), np.uint8)
    codes[:, : len(calls)] = np.where(absent, 1, np.array([3, 2, 0], np.uint8)[calls]).T
    return MAGIC + (codes[:, ::4] | codes[:, 1::4] << 2 | codes[:, 2::4] << 4 | codes[:, 3::4] << 6).tobytes()
