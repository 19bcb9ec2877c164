"""What the headings of columns usually mean. They are compared in lower case, without punctuation."""

import re
from collections.abc import Sequence
from functools import lru_cache

_ROLES = {
    "chromosome": "chromosome chromosomes chrom chr chrs chromosomename chrname chrid contig contigname "
    "seqnames seqname seqid scaffold rname linkagegroup",
    "position": "position pos maploc bp location loc coordinate coord poskb posbp positionkb positionbp "
    "physicalposition mapinfo",
    "start": "start chromstart chrstart locstart startpos startposition begin binstart windowstart from",
    "end": "end chromend chrend chrstop locend endpos endposition stop binend windowend to",
    "weights": "weight weights",
    "sample": "sample sampleid samplename",
    "gene": "gene genes genename",
    "depth": "depth",
}
ROLES = {role: frozenset(words.split()) for role, words in _ROLES.items()}
# The first kind that a table has is its signal: a .cnr has a depth too, but log2 is what is segmented.
_SIGNALS = (
    "log2 log2ratio logratio log2r logr lrr logrratio log2copyratio segmean segmentmean",
    "value values signal ratio datavalue",
    "depth coverage cov meandepth meancoverage count counts reads readcount readcounts score",
)
SIGNALS = [frozenset(words.split()) for words in _SIGNALS]
_ANNOTATIONS = (
    "id index order row rowid name clone probe probeid marker snp bin gc gccontent map mappability baf "
    "probes nummark numprobes npoints width length size strand unnamed0 level0 level1 level2 level3 "
    "mid midpoint middle center centre nsites startlow starthigh"
)
COVARIATES = re.compile(
    r"gc(content|percent|fraction)?|\d*pctgc|map|mapp?ability|rmask|rep(lication)?tim(e|ing)"
)
ANNOTATIONS = frozenset(["", *_ANNOTATIONS.split(), *ROLES["position"]])
# These name samples too, unless they hold measurements, as "patient" may beside "control".
SUBJECTS = re.compile(
    r"(patient|subject|individual|participant|donor|case|specimen|animal|mouse|cell|cellline|library|"
    r"tumou?r)(id|name)?|samples|iid|(tumou?r)?samplebarcode"
)
# Array exports give each sample several columns, as in "NA12878.Log R Ratio".
ARRAY_SIGNAL = re.compile(r"(.+?)[._ ]log[._ ]?r[._ ]?ratio", re.IGNORECASE)
_DESCRIPTION = re.compile(
    r"(?=.*(log|ratio|copy))(log(2|10|r)?|ratio|copy|number|tn|gc|depth|mean|raw|corrected|adjusted|"
    r"normali[sz]ed|denoised|posterior50){1,6}"
)
_SIGNAL_WORDS = frozenset[str]().union(*SIGNALS)
_KNOWN = _SIGNAL_WORDS.union(*ROLES.values())
_PUNCTUATION = re.compile(r"[\W_]")
# Each heading is looked up once for each role, and a table of single cells has thousands.
_REMEMBERED = 1 << 15
MOST_LISTED = 12


@lru_cache(_REMEMBERED)
def key(name: str) -> str:
    return _PUNCTUATION.sub("", name.casefold())


def is_known(name: str) -> bool:
    """Whether a word is a usual heading in a table of signals."""
    return key(name) in _KNOWN


def names_counts(name: str) -> bool:
    return key(name).endswith(("count", "counts", "reads"))


def is_description(name: str) -> bool:
    """Whether a heading such as "log2_ratio_corrected" only says what its column holds."""
    return _DESCRIPTION.fullmatch(key(name)) is not None


def sample_name(column: str) -> str | None:
    """The sample that a column of values is named for, or None if its name only says what it holds."""
    if key(column) in _SIGNAL_WORDS:
        return None
    match = ARRAY_SIGNAL.fullmatch(column)
    return match[1] if match else column


def listing(names: Sequence[str]) -> str:
    more = len(names) - MOST_LISTED
    return ", ".join(map(repr, names[:MOST_LISTED])) + (f" and {more:,} more" if more > 0 else "")


def find(name: object, names: Sequence[str], role: str) -> str:
    """The column that the user means by ``name``, in any letter case."""
    if not isinstance(name, str):
        raise TypeError(f"{role} must be the name of a column, not {type(name).__name__}")
    alike = [name] if name in names else [other for other in names if key(other) == key(name)]
    if len(alike) != 1:
        raise ValueError(f"there is no column {name!r} for {role}; the columns are {listing(names)}")
    return alike[0]


def columns_named(name: str, names: Sequence[str]) -> list[str]:
    """The column of this name in any letter case, or else those that put a sample's name before it."""
    word = key(name)
    found = [name] if name in names else [other for other in names if word and key(other) == word]
    ending = re.compile(r"[\W_]" + r"[\W_]?".join(re.findall(r"[^\W_]+", name)) + "$", re.IGNORECASE)
    return found or [other for other in names if word and ending.search(other)]


def column_for(name: str, names: Sequence[str], sample: str) -> str | None:
    """That one of `columns_named` which is the sample's."""
    found = columns_named(name, names)
    if len(found) > 1 and len(own := [other for other in found if key(other) == key(sample + name)]) != 1:
        raise ValueError(f"the column of {sample!r} could be any of {listing(found)}")
    return own[0] if len(found) > 1 else next(iter(found), None)
