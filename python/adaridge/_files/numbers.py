"""Numbers as people and spreadsheets write them."""

import re

import polars as pl

from adaridge._tables.samples import refuse

_WORDS_FOR_MISSING = "na n/a n.a. nan null none nil missing nd n.d. <na> \\n . - -- ? \u2013 \u2014"
_ERRORS = (
    "#n/a #na #num! #div/0! #value! #null! #ref! #name? #spill! #calc! #error! "
    # As spreadsheets in other languages write them.
    "#nv #wert! #zahl! #bezug! #valeur! #nombre! #nom? #n/d #¡div/0! #¡valor! #¡num! #¡ref! #valor! "
    "#valore! #n/b #waarde! #deel/0!"
)
SPREADSHEET_ERRORS = _ERRORS.split()
MISSING = frozenset(["", *_WORDS_FOR_MISSING.split(), *SPREADSHEET_ERRORS])
_NUMBER = re.compile(
    r"[-+\u2212]?(([.,]?\d)([.,' \xa0\u202f\u2019]?\d)*\.?(e[-+]?\d+)?|inf(inity)?)", re.IGNORECASE
)
_SPACED = r"^[-+]?\d{1,3}([' \xa0\u202f\u2019]\d{3})+([.,]\d+)?$"


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def without_missing(cells: pl.Series) -> pl.Series:
    return cells.set(cells.str.to_lowercase().is_in(list(MISSING)).fill_null(False), None)


def _grouped_by(mark: str, decimal: str) -> str:
    return rf"^[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{decimal}]\d+)?$"


def _replace_where(cells: pl.Series, pattern: str, old: str, new: str) -> pl.Series:
    return cells.str.replace_all(old, new).zip_with(cells.str.contains(pattern).fill_null(False), cells)


def _has_decimal_commas(cells: pl.Series, whole: bool, separator: str) -> bool:
    """Whether a column's commas are decimal marks. If not, they group thousands."""
    with_comma, with_point = cells.str.contains(",", literal=True), cells.str.contains(".", literal=True)
    if not with_comma.any():
        return cells.str.contains(r"\..*\.").any() or (whole and separator == ";")
    grouping = cells.str.contains(_grouped_by(",", "."))
    if (with_comma & ~grouping).any():
        return not (with_point & ~cells.str.contains(_grouped_by(".", ","))).any()
    if whole or with_point.any() or cells.str.contains(",.*,").any():
        return False
    if separator != ";":
        refuse(grouping, cells, "where the comma could mark decimals or thousands; save it as a plain number")
    return True


def parse(cells: pl.Series, whole: bool = False, separator: str = "") -> pl.Series:
    """A column of trimmed text as floats. ``whole`` says that it holds coordinates."""
    numbers = cells.cast(pl.Float64, strict=False)
    odd = cells.filter(numbers.is_null())
    if without_missing(odd).null_count() == len(odd) and not (whole and separator == ";"):
        return numbers
    text = without_missing(cells).str.replace_all("\u2212", "-")
    text = _replace_where(text, _SPACED, r"[^-+\d.,]", "")
    if _has_decimal_commas(text, whole, separator):
        text = _replace_where(text, _grouped_by(".", ","), r"\.", "").str.replace(",", ".", literal=True)
    else:
        text = _replace_where(text, _grouped_by(",", "."), ",", "")
    numbers = text.cast(pl.Float64, strict=False)
    refuse(numbers.is_null() & text.is_not_null(), cells, "which is not a number")
    return numbers
