"""Columns of labels, judged by how they go with the positions."""

import re
from collections.abc import Sequence

import polars as pl

from adaridge._tables.columns import Columns
from adaridge._tables.headings import ANNOTATIONS, is_known, key
from adaridge._tables.survey import Survey

_CHROMOSOME = re.compile(
    r"(chr|scaffold|contig|lg|ctg)[\w.-]+|\d\d?|[xy]|mt?|[23][lr]|"
    # Accessions of RefSeq and GenBank.
    r"(n[ctw]_|c[mp]|gl|ki)\d{6,}(\.\d+)?",
    re.IGNORECASE,
)
_MOSTLY = 0.8
# Names of probes tell repeats apart too, but each has fewer rows than this.
_ROWS_TO_A_LABEL = 3
# Labels stand among the first columns, and a table may have thousands of columns of counts.
_MOST_CANDIDATES = 20


def are_whole(cells: Sequence[str]) -> bool:
    return all(re.fullmatch(r"\d*(\.0)?", cell) for cell in cells)


def _are_chromosome_names(cells: Sequence[str], beside_place: bool) -> bool:
    """Bare numbers could be counts, so they pass only in order and right before the positions."""
    labels = [cell for cell in cells if _CHROMOSOME.fullmatch(cell)]
    if all(map(str.isdecimal, labels)) and not (beside_place and labels == sorted(labels, key=int)):
        return False
    return len(labels) > _MOSTLY * len(cells)


def _has_few_levels(labels: pl.Series) -> bool:
    return 1 < labels.n_unique() <= len(labels) / _ROWS_TO_A_LABEL


def _repeats(frame: pl.DataFrame, keys: Sequence[str]) -> int:
    """The number of rows that repeat a place, or 0 if they are too few to be more than replicates."""
    repeats = frame.height - frame.n_unique(keys)
    return repeats if repeats >= max(frame.height / 10, 3) else 0


def _tells_apart(frame: pl.DataFrame, keys: Sequence[str], label: str, repeats: int) -> bool:
    return repeats > 0 and frame.height - frame.n_unique([*keys, label]) <= repeats / 4


def _comes_in_blocks(labels: pl.Series) -> bool:
    return len(labels.rle()) == labels.n_unique()


def _numbers_name_groups(frame: pl.DataFrame, keys: Sequence[str], label: str) -> bool:
    """Counts tell repeats apart by chance, but they take far more values than a place has rows."""
    deepest = frame.group_by(keys).agg(pl.len().alias("\n"))["\n"].max()
    assert isinstance(deepest, int)
    return _tells_apart(frame, keys, label, _repeats(frame, keys)) and frame[label].n_unique() <= 2 * deepest


def numbers_are_samples(survey: Survey, name: str, keys: Sequence[str]) -> bool:
    """Whether numbers under a heading such as "tumor" name samples. ``keys`` give a row's place."""
    cells = survey.preview(name)
    if len(set(cells)) == 1 and len(cells) > 1 and any(cells[0].strip("0.")):
        return True
    frame = survey.whole([*keys, name])
    labels = frame[name]
    if labels.n_unique() == 1 or (_has_few_levels(labels) and _comes_in_blocks(labels)):
        return True
    if keys:
        return _numbers_name_groups(frame, keys, name)
    # Without places, samples that take turns do so in a fixed order.
    period = labels.n_unique()
    return 2 * period <= len(labels) and labels[period:].equals(labels[:-period])


def _restarts_with(labels: pl.Series, falls: pl.Series) -> bool:
    """Whether positions go back only where the label changes."""
    return _comes_in_blocks(labels) and not (falls & (labels == labels.shift())).any()


def _counts_from_one(labels: pl.Series) -> bool:
    """As chromosomes are numbered. Counts with so few levels would have zeros."""
    levels = labels.unique().cast(pl.Float64, strict=False).drop_nulls().sort()
    return levels.to_list() == list(range(1, len(levels) + 1))


def find_chromosome(survey: Survey, free: Sequence[str], place: str | None, sample: str | None) -> str | None:
    """The column of chromosomes, where no heading names one."""
    unknown = [name for name in free if key(name) and not is_known(name)][:_MOST_CANDIDATES]
    before = survey.names[: survey.names.index(place)] if place else []
    for name in unknown:
        cells = survey.preview(name)
        likely = name in before or len(set(cells)) * _ROWS_TO_A_LABEL <= len(cells)
        if likely and _are_chromosome_names(cells, before[-1:] == [name]):
            return name
    candidates = [
        name
        for name in unknown
        if (name not in survey.numeric or are_whole(survey.preview(name)))
        and (key(name) in ("id", "name") or key(name) not in ANNOTATIONS)
    ]
    if place is None or not candidates:
        return None
    keys = [place] if sample is None else [place, sample]
    frame = survey.whole([*keys, *candidates]).drop_nulls(keys)
    step = pl.nth(0).cast(pl.Float64, strict=False).diff()
    steps = frame.select(step if sample is None else step.over(pl.nth(1))).to_series()
    if (steps > 0).all() or (steps < 0).all():
        return None
    candidates = [name for name in candidates if _has_few_levels(frame[name])]
    repeats, falls = _repeats(frame, keys), steps < 0
    for name in candidates:
        if falls.any() and _restarts_with(frame[name], falls):
            return name
        if name in survey.numeric:
            if _numbers_name_groups(frame, keys, name):
                return name
        elif _tells_apart(frame, keys, name, repeats):
            return name
    texts = [name for name in candidates if name not in survey.numeric or _counts_from_one(frame[name])]
    if texts and falls.any():
        raise ValueError(
            f"the positions are out of order and no column is named for chromosomes; if {texts[0]!r} holds "
            "them, name it with the chromosome option (--chromosome), and if not, sort the rows or remove it"
        )
    return None


def refuse_hidden_samples(frame: pl.DataFrame, columns: Columns) -> None:
    """Rows at one position are averaged, which must not happen to different samples."""
    place, used = columns.position or columns.start or columns.locus, columns.used
    if place is None or columns.share:
        return
    labels = [
        column.name
        for column in map(frame.get_column, [name for name in frame.columns if name not in used])
        if (column.dtype.is_integer() or column.dtype in (pl.String, pl.Categorical, pl.Enum))
        and _has_few_levels(column)
    ]
    if not labels:
        return
    keys = [name for name in (columns.sample, columns.chromosome, place) if name is not None]
    placed = frame.drop_nulls(keys)
    repeats = _repeats(placed, keys)
    for name in labels:
        if _tells_apart(placed, keys, name, repeats):
            raise ValueError(
                f"{repeats:,} rows repeat a position, and the column {name!r} tells them apart; if it holds "
                "samples, name it with the sample option (--sample), and if not, remove it to average them"
            )
