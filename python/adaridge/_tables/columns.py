"""The roles of a table's columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from adaridge._tables.headings import listing
from adaridge._tables.pairs import Pair
from adaridge._tables.tools import UNKNOWN, Share, Tool

Purpose: TypeAlias = Literal["signal", "alleles", "covariates"]
_ROLES = ("chromosome", "position", "start", "end", "weights", "sample")


@dataclass(frozen=True)
class Wanted:
    """The columns that the user named. The others are guessed, as suits the table's ``purpose``.

    Columns that are ``carried`` come along as they are, if the table has them. If it has any of the
    ``alleles``, so do those with further counts and genotypes. Where no ``values`` are named, they are the
    first of the ``preferred`` headings that the table has. No option names the columns of a ``companion``.
    """

    values: str | Sequence[str] | None = None
    chromosome: str | None = None
    position: str | None = None
    start: str | None = None
    end: str | None = None
    weights: str | None = None
    sample: str | None = None
    carried: Sequence[str] = ()
    alleles: Sequence[str] = ()
    purpose: Purpose = "signal"
    preferred: Sequence[str] = ()
    companion: bool = False

    @property
    def roles(self) -> dict[str, str]:
        return {role: name for role in _ROLES if (name := getattr(self, role)) is not None}


def _given(*names: str | None) -> list[str]:
    return [name for name in names if name is not None]


@dataclass(frozen=True)
class Columns:
    """The column of each role, or None. With a ``share``, its successes are the one column of values.

    ``locus`` holds places such as chr1:1-100. ``kind``, ``control`` and ``targets`` are as in `Tool`.
    ``nameless`` says that the heading of the values names no sample. ``unused`` lists the other columns of
    numbers, and ``rivals`` those of them that might as well have been the values. ``across`` says that
    each row is a sample, and that the headings of the values are places. ``carried`` are as in `Wanted`,
    and a ``pair`` is made of them.
    """

    values: list[str]
    chromosome: str | None = None
    position: str | None = None
    start: str | None = None
    end: str | None = None
    locus: str | None = None
    weights: str | None = None
    sample: str | None = None
    gene: str | None = None
    depth: str | None = None
    kind: str | None = None
    control: str | None = None
    targets: str | None = None
    share: Share | None = None
    pair: Pair | None = None
    carried: Sequence[str] = ()
    carried_texts: Sequence[str] = ()
    tool: Tool = UNKNOWN
    nameless: bool = False
    across: bool = False
    unused: Sequence[str] = ()
    rivals: Sequence[str] = ()

    @property
    def texts(self) -> list[str]:
        labels = _given(self.chromosome, self.locus, self.sample, self.gene, self.kind, self.targets)
        return [*labels, *self.carried_texts]

    @property
    def coordinates(self) -> list[str]:
        return _given(self.position, self.start, self.end)

    @property
    def measures(self) -> list[str]:
        """The columns of numbers beside the values."""
        trials = [name for name in self.share.trials if name not in self.values] if self.share else []
        carried = [name for name in self.carried if name not in self.values]
        return [*_given(self.weights, self.depth, self.control), *trials, *carried]

    @property
    def used(self) -> set[str]:
        return {*self.texts, *self.coordinates, *self.values, *self.measures}

    @property
    def is_placed(self) -> bool:
        return bool(self.coordinates or self.locus or self.across)

    def doubt(self) -> str:
        return (
            f"the values were taken from {listing(self.values)}, and not from {listing(self.rivals)}; "
            "name them with the values option"
        )

    def describe(self, by_length: bool) -> str:
        """For the report: what was taken as what, and what was left."""

        def role(label: str, name: str | None, otherwise: str = "none") -> str:
            return f"{label} {otherwise if name is None else repr(name)}"

        places = [role("position", self.position or self.locus, "none (rows are numbered)")]
        if self.start is not None:
            places = [role("start", self.start), role("end", self.end)]
        values = (
            f"tumour and normal {listing(self.carried)}" if self.pair else f"values {listing(self.values)}"
        )
        if self.across:
            sample = role("sample", self.sample, "by row")
            return f"chromosome and position from the headings, {values}, {sample}"
        if self.share:
            values += f" out of {' + '.join(map(repr, self.share.trials))}"
        roles = [
            role("chromosome", self.chromosome or self.locus),
            *places,
            values,
            role(
                "weights", self.weights, "by trials" if self.share else "by length" if by_length else "none"
            ),
            role("sample", self.sample or self.kind, "by column" if len(self.values) > 1 else "none"),
        ]
        parts = [f"read as {self.tool.name}"] if self.tool.name else []
        parts.append(", ".join(roles))
        if self.unused:
            parts.append(f"unused columns of numbers: {listing(self.unused)}")
        return "; ".join(parts)
