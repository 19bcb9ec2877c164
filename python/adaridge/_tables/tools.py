"""The layouts of known tools. A further tool is one entry here, and one writer in the tests."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from adaridge._tables import pairs
from adaridge._tables.headings import key
from adaridge._tables.scales import Scale
from adaridge._tables.survey import Survey


@dataclass(frozen=True)
class Share:
    """The column that counts successes, and the columns that add up to their trials."""

    successes: str
    trials: Sequence[str]


@dataclass(frozen=True)
class Tool:
    """The signs by which a layout is known, all of which must hold, and what it means.

    A column is given by its number, counted from 1 or from the end, or by a pattern for its heading in
    lower case without punctuation. Of several, with spaces between, the first that the table has is meant.
    Roles that an entry leaves open are guessed as in any table.
    """

    name: str

    has: Sequence[str] = ()
    has_header: bool | None = None
    width: int | None = None
    # Patterns for the cells of some columns, the file's name, and the text above the data.
    cells: Mapping[str, str] = field(default_factory=dict)
    file: str = ""
    above: str = ""
    check: Callable[[Survey], bool] | None = None

    # Other tables may precede the one that is wanted. It begins where this pattern ends.
    begins: str = ""
    roles: Mapping[str, str] = field(default_factory=dict)
    share: Share | None = None
    pair: pairs.Pair | None = None
    # The intervals count from 1 and include their ends.
    closed: bool = False
    # Rows give only their starts, and reach to the next bin, or to the end of the place in this column.
    tiled: bool = False
    targets: str = ""
    scale: Scale | None = None
    missing: float | None = None
    # Rows count only if this column holds 0.
    control: str = ""
    # Each label in this column is a signal of its own.
    kind: str = ""
    # Where the text above the data names the sample, as a pattern with one group.
    sample_above: str = ""
    # Likewise for the heading of the values.
    sample_heading: str = ""


def columns_meant(spec: str, names: Sequence[str]) -> list[str]:
    for option in spec.split():
        if option.lstrip("-").isdecimal():
            if abs(place := int(option)) <= len(names):
                return [names[place - (place > 0)]]
        elif option.isalnum():
            if found := [name for name in names if key(name) == option]:
                return found
        elif found := [name for name in names if re.fullmatch(option, key(name))]:
            return found
    return []


def _rows(survey: Survey, *places: int) -> list[tuple[str, ...]]:
    return list(zip(*(survey.preview(survey.names[place - 1]) for place in places), strict=True))


def _steps_by_one_base(survey: Survey) -> bool:
    """Positions go up by one, and the whole numbers after them are no ends."""
    if len(survey.names) < 3:
        return False
    cells = _rows(survey, *range(1, min(len(survey.names), 6) + 1))
    rows = sorted(
        (row[0], int(row[1]), int(row[2]))
        for row in cells
        if all(re.fullmatch(r"\d{1,18}", cell) for cell in row[1:])
    )
    steps = sum(
        following == start + 1 and end not in (start, following) and next_end != end + 1
        for (_, start, end), (_, following, next_end) in pairwise(rows)
    )
    return 3 * steps > len(cells)


def _has_percent_of_counts(survey: Survey) -> bool:
    """Column 4 is the percentage that column 5 makes of 5 and 6. Some tools round it down to a whole."""
    try:
        rows = [[float(cell.replace(",", ".")) for cell in row] for row in _rows(survey, 4, 5, 6) if all(row)]
    except ValueError:
        return False
    return bool(rows) and all(abs(percent * (yes + no) - 100 * yes) < yes + no for percent, yes, no in rows)


_WHOLE = r"\d[\d.,' \xa0\u202f\u2019]*([eE]\+?\d+)?"
_BIN_NAME = r"\w+:\d[\d.e+]*-\d[\d.e+]*"
_SAM_HEADER = r"(?m)^@(HD|SQ|RG)\t"
_BED = {"chromosome": "1", "start": "2", "end": "3"}
_GATK_RATIOS = "log2copyratio meanlog2copyratio log2copyratioposterior50"
_GATK = Tool("GATK", closed=True, sample_above=r"(?m)^@RG\t.*?\bSM:([^\t\r\n]+)")
_SEG = Tool("SEG", closed=True)
_BISMARK = Tool(
    "Bismark's coverage",
    width=6,
    cells=dict.fromkeys("2356", _WHOLE),
    check=_has_percent_of_counts,
    roles=_BED,
    share=Share("5", ["5", "6"]),
)

TOOLS = [
    Tool("CNVkit", has=["chromosome", "start", "end", "gene", "log2"], roles={"values": "log2"}),
    replace(_GATK, has=["contig", "start", "end", _GATK_RATIOS], roles={"values": _GATK_RATIOS}),
    replace(_GATK, has=["start", "end"], above=_SAM_HEADER),
    Tool(
        "QDNAseq",
        has=["feature", "chromosome", "start", "end"],
        cells={"feature": _BIN_NAME},
        closed=True,
    ),
    # Its BED files counted from 1 at first and from 0 later, but the names of the bins never changed.
    Tool(
        "QDNAseq's BED",
        has_header=False,
        width=6,
        cells={"4": _BIN_NAME, "6": r"\+"},
        roles={"position": "4", "values": "5"},
        sample_above=r'(?m)^track name="([^"]+)"',
    ),
    Tool(
        "HMMcopy", has=["reads", "corgc cormap", "copy"], roles={"values": "copy"}, closed=True, scale="log2"
    ),
    Tool("ichorCNA", has=["log2tnratiocorrected"], roles={"values": "log2tnratiocorrected"}, closed=True),
    Tool(
        "ichorCNA",
        has=["start", ".+event", ".+logr"],
        roles={"values": ".+logr"},
        closed=True,
        sample_heading=r"(?i)(.+)\.logr$",
    ),
    Tool(
        "Control-FREEC",
        has=["start", "ratio", "medianratio"],
        roles={"values": "ratio"},
        closed=True,
        tiled=True,
        targets="gene",
        missing=-1,
    ),
    Tool(
        "WisecondorX",
        has=["chr", "start", "end", "id", "ratio", "zscore"],
        roles={"values": "ratio"},
        closed=True,
        scale="log2",
    ),
    Tool(
        "VarScan",
        has=["chrstart", "chrstop", "numpositions"],
        roles={"values": "adjustedlogratio log2ratio"},
        closed=True,
    ),
    Tool("snp-pileup", has=["file1r", "file1a", "file2r", "file2a"], pair=pairs.PILEUP),
    Tool(
        "seqz",
        has=["depthnormal", "depthtumor", "af", "bf", "zygositynormal", "gcpercent", "goodreads"],
        pair=pairs.SEQZ,
    ),
    Tool("a tumour with its normal", has=["value", "normaldepth", "refcount", "altcount"], pair=pairs.PLAIN),
    Tool("ASCAT", has=["chrs", "pos"]),
    Tool("PennCNV", has=["name", ".+logrratio"]),
    Tool("Illumina's final report", above=r"(?m)^\[Data\]", begins=r"(?m)^\[Data\].*\n"),
    Tool(
        "Agilent Feature Extraction",
        has=["systematicname", "logratio"],
        begins=r"(?m)^(?=\"?FEATURES\b)",
        roles={"position": "systematicname", "values": "logratio"},
        scale="log10",
        control="controltype",
    ),
    Tool("deepTools", above=r"#'chr'\W+start\W+end'"),
    Tool(
        "bedMethyl",
        width=18,
        cells={"2": _WHOLE, "4": r"[a-zA-Z]|\d+|\w+,\w+,\d+", "6": r"[-+.]", "9": r"\d+,\d+,\d+|0"},
        roles=_BED,
        share=Share("12", ["10"]),
        kind="4",
    ),
    # The two strands of a CpG are one row here.
    replace(_BISMARK, file=r"merged_CpG_evidence\.cov$", closed=True),
    _BISMARK,
    Tool(
        "Bismark's cytosine report",
        width=7,
        cells={"2": _WHOLE, "3": r"[-+]", "6": r"CG|CHG|CHH"},
        roles={"chromosome": "1", "position": "2"},
        share=Share("4", ["4", "5"]),
        kind="6",
    ),
    Tool("DSS", width=4, has=["chr", "pos", "n", "x"], share=Share("x", ["n"])),
    Tool("counts with their trials", has=["successes", "trials"], share=Share("successes", ["trials"])),
    replace(_SEG, has=["locstart", "segmean"], roles={"sample": "id"}),
    replace(_SEG, has=["locstart"]),
    replace(_SEG, has=["start", "numprobes", "segmentmean"]),
    # IGV goes by the order of the columns, whatever their headings.
    replace(
        _SEG,
        file=r"\.(seg|cbs)$",
        has=["5"],
        cells={"2": r"\D.*|\d\d?", "3": _WHOLE, "4": _WHOLE},
        roles={
            "sample": "1",
            "chromosome": "2",
            "start": "3",
            "end": "4",
            "values": "segmean segmentmean -1",
        },
    ),
    # The depth comes last, after a name that may look like a number.
    Tool(
        "mosdepth",
        file=r"(regions|per-base)\.bed$",
        has_header=False,
        has=["4"],
        roles={**_BED, "values": "-1"},
        scale="depth",
    ),
    Tool(
        "samtools depth",
        has_header=False,
        check=_steps_by_one_base,
        roles={"chromosome": "1", "position": "2"},
        scale="depth",
    ),
    Tool("samtools depth", above=r"(?m)^#CHROM\tPOS\t", check=_steps_by_one_base, scale="depth"),
]
# A stray cell must not hide a layout. The reader names it later.
_MOST_CELLS = 0.9


def _holds(survey: Survey, spec: str, pattern: str) -> bool:
    cells = [cell for name in columns_meant(spec, survey.names) for cell in survey.preview(name)]
    return sum(re.fullmatch(pattern, cell) is not None for cell in cells) > _MOST_CELLS * len(cells)


def _fits(tool: Tool, survey: Survey) -> bool:
    return (
        tool.has_header in (None, survey.has_header)
        and tool.width in (None, len(survey.names))
        and re.search(tool.file, survey.file_name, re.IGNORECASE) is not None
        and re.search(tool.above, survey.above) is not None
        and all(columns_meant(spec, survey.names) for spec in tool.has)
        and all(_holds(survey, spec, pattern) for spec, pattern in tool.cells.items())
        and (tool.check is None or tool.check(survey))
    )


UNKNOWN = Tool("")


def recognise(survey: Survey) -> Tool:
    """The first tool whose signs the table has."""
    return next((tool for tool in TOOLS if _fits(tool, survey)), UNKNOWN)
