"""Which column of a table holds what."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

# Names are compared in lower case, without spaces and punctuation.
_NAMES = {
    "chromosome": "chromosome chrom chr chromosomename chrname contig seqnames seqname seqid scaffold",
    "position": "position pos maploc bp location loc coordinate coord poskb posbp positionkb positionbp "
    "physicalposition mapinfo",
    "start": "start chromstart locstart startpos startposition begin binstart windowstart from",
    "end": "end chromend locend endpos endposition stop binend windowend to",
    "weights": "weight weights",
    "sample": "sample sampleid samplename",
    "gene": "gene genes genename",
    "depth": "depth",
}
# These name samples too, unless they hold measurements, as "patient" may beside "control".
_SUBJECTS = re.compile(
    r"(patient|subject|individual|participant|donor|case|specimen|animal|mouse|cell|cellline|library|"
    r"tumou?r)(id|name)?|samples|iid|(tumou?r)?samplebarcode"
)
# The first kind that a table has is its signal: a .cnr has a depth too, but log2 is what is segmented.
_SIGNALS = (
    "log2 log2ratio logratio log2r logr lrr logrratio log2copyratio segmean segmentmean",
    "value values signal ratio datavalue",
    "depth coverage cov meandepth meancoverage count counts reads readcount readcounts score",
)
_ANNOTATIONS = (
    "id index order row rowid name clone probe probeid marker snp bin gc gccontent map mappability baf "
    "probes nummark npoints width length size strand unnamed0 level0 level1 level2 level3"
)
# Array exports give each sample several columns, as in "NA12878.Log R Ratio".
_ARRAY_SIGNAL = re.compile(r"(.+?)[._ ]log[._ ]?r[._ ]?ratio", re.IGNORECASE)
_CHROMOSOME = re.compile(r"chr\w+|\d\d?|[xy]|mt?", re.IGNORECASE)


def key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def is_known(name: str) -> bool:
    """Whether a word is a usual heading in a table of signals."""
    return any(key(name) in words.split() for words in [*_NAMES.values(), *_SIGNALS])


@dataclass(frozen=True)
class Wanted:
    """The columns that the user named. The others are guessed."""

    values: str | Sequence[str] | None = None
    chromosome: str | None = None
    position: str | None = None
    start: str | None = None
    end: str | None = None
    weights: str | None = None
    sample: str | None = None


@dataclass(frozen=True)
class Columns:
    """The column of each role, or None."""

    values: list[str]
    chromosome: str | None
    position: str | None
    start: str | None
    end: str | None
    weights: str | None
    sample: str | None
    gene: str | None
    depth: str | None

    @property
    def texts(self) -> list[str]:
        return [name for name in (self.chromosome, self.sample, self.gene) if name is not None]

    @property
    def coordinates(self) -> list[str]:
        return [name for name in (self.position, self.start, self.end) if name is not None]

    @property
    def measures(self) -> list[str]:
        return [name for name in (*self.values, self.weights, self.depth) if name is not None]

    @property
    def used(self) -> set[str]:
        return {*self.texts, *self.coordinates, *self.measures}


def listing(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:12])) + (", ..." if len(names) > 12 else "")


def find(name: object, names: Sequence[str], role: str) -> str:
    """The column that the user means by ``name``, in any letter case."""
    if not isinstance(name, str):
        raise TypeError(f"{role} must be the name of a column, not {type(name).__name__}")
    alike = [name] if name in names else [other for other in names if key(other) == key(name)]
    if len(alike) != 1:
        raise ValueError(f"there is no column {name!r} for {role}; the columns are {listing(names)}")
    return alike[0]


def sample_name(column: str) -> str | None:
    """The sample that a column of values is named for, or None if its name only says what it holds."""
    if any(key(column) in words.split() for words in _SIGNALS):
        return None
    match = _ARRAY_SIGNAL.fullmatch(column)
    return match[1] if match else column


def _only(names: Sequence[str], words: str, role: str) -> str | None:
    found = [name for name in names if key(name) in words.split()]
    if len(found) > 1:
        raise ValueError(f"the {role} could be in any of {listing(found)}; name one with the {role} option")
    return found[0] if found else None


def _unexplained(free: Sequence[str], numeric: Collection[str]) -> list[str]:
    return [name for name in free if name in numeric and key(name) not in ["", *_ANNOTATIONS.split()]]


def _guess_values(free: Sequence[str], numeric: Collection[str]) -> list[str]:
    if arrays := [name for name in free if _ARRAY_SIGNAL.fullmatch(name)]:
        return arrays
    for words in _SIGNALS:
        if (name := _only(free, words, "values")) is not None:
            return [name]
    return _unexplained(free, numeric)


def _holds_chromosomes(cells: Sequence[object], beside_place: bool) -> bool:
    """Bare numbers could be counts, so they pass only in order and right before the positions."""
    labels = [str(cell) for cell in cells if _CHROMOSOME.fullmatch(str(cell))]
    if all(map(str.isdecimal, labels)) and not (beside_place and labels == sorted(labels, key=int)):
        return False
    return len(labels) > 0.8 * len(cells)


def _subjects(
    free: Sequence[str],
    numeric: Collection[str],
    preview: Callable[[str], Sequence[object]],
    values: Sequence[str],
) -> str | None:
    """A column such as "patient". Whole numbers pass only if another column is plainly the signal."""
    plain = any(sample_name(name) is None for name in values or free)
    found = [
        key(name)
        for name in free
        if _SUBJECTS.fullmatch(key(name))
        and (name not in numeric or (plain and all(str(cell).isdecimal() for cell in preview(name))))
    ]
    return _only(free, " ".join(found), "sample")


def resolve(
    names: Sequence[str], numeric: Collection[str], preview: Callable[[str], Sequence[object]], wanted: Wanted
) -> Columns:
    """Give each role its column. ``numeric`` names those with numbers; ``preview`` gives a few cells."""
    roles: dict[str, str | None] = {
        role: find(name, names, role)
        for role, name in vars(wanted).items()
        if role != "values" and name is not None
    }
    values = []
    if wanted.values is not None:
        asked = wanted.values if isinstance(wanted.values, list | tuple) else [wanted.values]
        values = [find(name, names, "values") for name in asked]
    taken = [*roles.values(), *values]
    if repeated := [name for name in taken if taken.count(name) > 1]:
        raise ValueError(f"the column {repeated[0]!r} is named twice")
    if "position" in roles and roles.keys() & {"start", "end"}:
        raise ValueError("give position, or start and end, not both")

    def free() -> list[str]:
        return [name for name in names if name not in roles.values() and name not in values]

    for role in ("chromosome", "start", "end", "position", "weights", "sample"):
        rival = {"start": "position", "end": "position", "position": "start"}.get(role, "")
        if role not in roles:
            roles[role] = None if roles.get(rival) else _only(free(), _NAMES[role], role)
    roles["sample"] = roles["sample"] or _subjects(free(), numeric, preview, values)
    if roles["end"] and not roles["start"]:
        raise ValueError(f"the column {roles['end']!r} holds ends; name the starts with the start option")
    place = roles["position"] or roles["start"]
    if place and not roles["chromosome"] and len(free()) + len(values) > 1:
        before = names[: names.index(place)]
        unknown = [name for name in free() if name in before and not is_known(name)]
        likely = (name for name in unknown if _holds_chromosomes(preview(name), name == before[-1]))
        roles["chromosome"] = next(likely, None)
    if wanted.values is None:
        if roles["chromosome"] and not place and len(_unexplained(free(), numeric)) > 1:
            raise ValueError(
                f"no column of positions was found among {listing(names)}; "
                "name it with the position option, or name the signals with the values option"
            )
        values = _guess_values(free(), numeric)
        if len(values) > 1 and roles["sample"]:
            raise ValueError(
                f"the values could be in any of {listing(values)}; name one with the values option"
            )
    if not values:
        raise ValueError(f"no column of values was found among {listing(names)}; use the values option")
    if roles["sample"] is None and key(values[0]) == "segmean":
        roles["sample"] = _only(free(), "id", "sample")
    for role in ("gene", "depth"):
        roles[role] = next((name for name in free() if key(name) in _NAMES[role].split()), None)
    if roles["depth"] not in numeric or len(values) > 1:
        roles["depth"] = None
    return Columns(values, **roles)
