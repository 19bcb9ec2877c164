"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable

import numpy as np
import polars as pl

from adaridge._tables.faults import refuse
from adaridge._tables.headings import names_counts

_WORDS_FOR_MISSING = "na n/a n.a. nan null none nil missing nd n.d. <na> \\n . - -- ? \u2013 \u2014"
_ERRORS = (
    "#n/a #na #num! #div/0! #value! #null! #ref! #name? #spill! #calc! #error! "
    # As spreadsheets in other languages write them.
    "#nv #wert! #zahl! #bezug! #valeur! #nombre! #nom? #n/d #¡div/0! #¡valor! #¡num! #¡ref! #valor! "
    "#valore! #n/b #waarde! #deel/0!"
)
SPREADSHEET_ERRORS = _ERRORS.split()
MISSING = frozenset(["", *_WORDS_FOR_MISSING.split(), *SPREADSHEET_ERRORS])
_NUMBER = r"(?i)^[-+\u2212]?(([.,]?\d)([.,' \xa0\u202f\u2019]?\d)*\.?(e[-+]?\d+)?|inf(inity)?)$"
_is_number = re.compile(_NUMBER).match
_SPACED = r"^[-+]?\d{1,3}([' \xa0\u202f\u2019]\d{3})+([.,]\d+)?$"
DECIMAL_MARKS = (".", ",")
_OTHER = {".": ",", ",": "."}
_NAMES = {".": "point", ",": "comma"}
_ADVICE = "name the decimal mark with the decimal option (--decimal)"
# One cell that proves a mark is nearly always among the first, which spares a search of the rest.
_FIRST_LOOK = 200
# Of numbers whose trailing zeros were dropped, one in ten has fewer than three decimals. So many without
# one are no such numbers.
_MANY_OF_THREE = 50


def is_number(cell: str) -> bool:
    return _is_number(cell) is not None


def is_well_formed(cell: str) -> bool:
    """Whether a cell is one number, with at most one decimal mark and thousands in groups of three."""
    return re.fullmatch(r"[-+]?(\d+|\d{1,3}([.,']\d{3})+)([.,]\d+)?([eE][-+]?\d+)?", cell) is not None


def are_numbers(cells: pl.Series) -> pl.Series:
    return cells.str.contains(_NUMBER)


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def are_missing(cells: pl.Series) -> pl.Series:
    return cells.str.to_lowercase().is_in(list(MISSING)).fill_null(True)


def without_missing(cells: pl.Series) -> pl.Series:
    return cells.set(are_missing(cells), None)


def _grouped_by(mark: str) -> str:
    return rf"^[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{_OTHER[mark]}]\d+)?$"


def _replace_where(cells: pl.Series, pattern: str, old: str, new: str) -> pl.Series:
    return cells.str.replace_all(old, new).zip_with(cells.str.contains(pattern).fill_null(False), cells)


def _proven_marks(cells: pl.Series) -> set[str]:
    """The decimal marks that cells such as 0.125, 1,5 and 1.250.000 prove. 1.250 proves neither."""
    marked = cells.filter(cells.str.contains(r"\d[.,]\d|^[-+]?[.,]\d"))
    for part in (marked.head(_FIRST_LOOK), marked):
        part = part.filter(are_numbers(part))
        proven = set()
        for mark, other in _OTHER.items():
            own = part.filter(part.str.contains(mark, literal=True))
            groups = own.str.contains(_grouped_by(mark))
            if not groups.all():
                proven.add(mark)
            if (groups & own.str.contains(r"[.,].*[.,]")).any():
                proven.add(other)
        if proven:
            break
    return proven


def decimal_mark(columns: Iterable[pl.Series]) -> str | None:
    """The decimal mark of a table, if its cells prove one and only one."""
    proven = set[str]().union(*map(_proven_marks, columns))
    return proven.pop() if len(proven) == 1 else None


def proves_decimal_points(cells: Iterable[str]) -> bool:
    return any("." in cell and is_number(cell) and not re.match(_grouped_by("."), cell) for cell in cells)


def may_hide_thousands(column: pl.Series, separator: str) -> bool:
    """Whether a column that was read with decimal points must be looked at as text."""
    values = column.to_numpy()
    sizes = np.abs(values[np.isfinite(values)])
    broken = sizes != np.rint(sizes)
    if not broken.any() or sizes[broken].min() < 1 or sizes.max() >= 1000:
        return False
    if names_counts(column.name):
        return True
    # One in a thousand numbers with three decimals is whole by chance.
    whole = int(np.count_nonzero(sizes[~broken]))
    return separator == ";" or whole > len(sizes) / 200 or bool(sizes.max() > sizes[broken].max())


def _mixes_with_bare_numbers(marked: pl.Series, cells: pl.Series) -> bool:
    """Whether cells such as 1.385 stand beside 876, as thousands would and decimals would not."""
    bare = cells.filter(cells.str.contains(r"^[-+]?[1-9]\d{0,2}$")).cast(pl.Int64).abs().to_numpy()
    if not len(bare):
        return False
    leading = marked.str.head(-4).cast(pl.Int64).abs().to_numpy()
    return len(marked) >= _MANY_OF_THREE or marked.str.ends_with("0").any() or bare.max() > 10 * leading.max()


def _mark_of(cells: pl.Series, whole: bool, separator: str, of_table: str | None) -> str:
    """The decimal mark of one column. ``of_table`` is the one that other columns prove."""
    if proven := _proven_marks(cells):
        return "." if "." in proven else ","
    doubtful = {mark: cells.str.contains(_grouped_by(mark)).fill_null(False) for mark in _OTHER}
    marks = [mark for mark, rows in doubtful.items() if rows.any()]
    if not marks:
        return "."
    mark, usual = marks[-1], "," if separator == ";" else "."
    if whole and (mark == "," or (separator == ";" and of_table != ".")):
        return _OTHER[mark]
    if of_table is not None:
        return of_table
    marked = cells.filter(doubtful[mark])
    integers = whole or names_counts(cells.name)
    if integers or len(marks) > 1 or mark != usual or _mixes_with_bare_numbers(marked, cells):
        cause = f"where the {_NAMES[mark]} could mark decimals or thousands; {_ADVICE}"
        refuse(doubtful[mark], cells, cause)
    return mark


def _is_plain(cells: pl.Series, numbers: pl.Series, mark: str | None) -> bool:
    """Whether polars has read the column as it is meant."""
    if numbers.has_nulls() and not are_missing(cells.filter(numbers.is_null())).all():
        return False
    if mark == "." or proves_decimal_points(cells.head(_FIRST_LOOK).drop_nulls()):
        return True
    return not cells.str.contains(r"\d\.\d").any()


def parse(cells: pl.Series, whole: bool = False, separator: str = "", mark: str | None = None) -> pl.Series:
    """A column of trimmed text as floats. ``whole`` says that it holds coordinates.

    ``mark`` is the table's decimal mark, which decides where the column's own cells do not.
    """
    numbers = cells.cast(pl.Float64, strict=False)
    if _is_plain(cells, numbers, mark):
        return numbers
    text = without_missing(cells).str.replace_all("\u2212", "-")
    text = _replace_where(text, _SPACED, r"[^-+\d.,]", "")
    if _mark_of(text, whole, separator, mark) == ",":
        text = _replace_where(text, _grouped_by("."), r"\.", "").str.replace(",", ".", literal=True)
    else:
        text = _replace_where(text, _grouped_by(","), ",", "")
    numbers = text.cast(pl.Float64, strict=False)
    refuse(numbers.is_null() & text.is_not_null(), cells, "which is not a number")
    return numbers
