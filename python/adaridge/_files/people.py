"""Phenotypes and covariates as PLINK reads them: tables of people, who are matched by ID."""

import csv
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from adaridge._checks import Floats, Indices
from adaridge._files.content import LineError, decode, naming_file
from adaridge._files.plink import Fam, Person, read_text, refuse_repeats

_MISSING_WORDS = {"", ".", "na", "nan", "n/a", "#n/a", "none", "null"}
_MISSING_NUMBER = -9
# Columns of a .psam that describe the pedigree.
_PEDIGREE = {"SID", "PAT", "MAT"}
# A column of text with more levels than this holds names or mistyped numbers.
_MOST_LEVELS = 1000
# A header is looked for among this many lines.
_TITLE_LINES = 5


@dataclass(frozen=True)
class PeopleTable:
    """Columns of text, with a cell and a line for each person of the .fam. Line 0 means not listed."""

    path: str
    columns: dict[str, list[str]]
    lines: Indices

    def chosen(self, names: Sequence[str]) -> list[str]:
        """Names may be joined by commas, as PLINK allows."""
        parts = [part for name in names for part in ([name] if name in self.columns else name.split(","))]
        for name in parts:
            if name not in self.columns:
                raise ValueError(f"{self.path}: there is no column {name!r}, only {', '.join(self.columns)}")
        return list(dict.fromkeys(parts))

    def present(self, name: str) -> NDArray[np.bool_]:
        return np.array([not _is_missing(cell) for cell in self.columns[name]])

    def is_text(self, name: str) -> bool:
        """Whether no cell is a number, however it is spelled."""
        cells = {cell for cell in self.columns[name] if not _is_missing(cell)}
        return bool(cells) and not any(
            re.fullmatch(r"[-+\u2212<>]?[\d.,]+([eE][-+]?\d+)?%?", cell) for cell in cells
        )

    def numbers(self, name: str) -> Floats:
        """NaN where a value is missing."""
        values = np.array([_number(cell) for cell in self.columns[name]])
        present = self.present(name)
        if (wrong := present & ~np.isfinite(values)).any():
            person = int(np.flatnonzero(wrong)[self.lines[wrong].argmin()])
            cell = self.columns[name][person]
            hint = "; write decimals with a point" * bool(re.fullmatch(r"-?[\d.]+,\d+", cell))
            with naming_file(self.path):
                raise LineError(
                    int(self.lines[person]), f"{name} is {cell!r}, which is no finite number{hint}"
                )
        return np.where(present, values, np.nan)

    def regressors(self, name: str, people: Indices) -> dict[str, Floats]:
        """The column for these people or, if it is text, an indicator of each level but the first."""
        if not self.is_text(name):
            return {name: self.numbers(name)[people]}
        cells = np.array(self.columns[name])[people]
        levels = np.unique(cells)
        if len(levels) > min(_MOST_LEVELS, len(people) // 2):
            raise ValueError(
                f"{self.path}: {name} is text with {len(levels):,} values, too many for a factor"
            )
        return {f"{name}={level}": (cells == level).astype(float) for level in levels[1:]}


def _number(cell: str) -> float:
    try:
        return math.nan if "_" in cell else float(cell)
    except ValueError:
        return math.nan


def _is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING_WORDS or (cell[0] == "-" and _number(cell) == _MISSING_NUMBER)


def _split(lines: dict[int, str]) -> list[list[str]]:
    """By the first separator that gives all lines as many fields. Only blanks cannot leave a cell empty."""

    def by(separator: str, texts: list[str]) -> list[list[str]]:
        if separator == " ":
            texts = [text.replace("\t", " ").strip() for text in texts]
        rows = csv.reader(texts, delimiter=separator, skipinitialspace=True)
        return [[cell.strip() for cell in row] for row in rows]

    texts = list(lines.values())
    widths = {mark: len(by(mark, texts[:1])[0]) for mark in [";", ",", "\t", " "]}
    # Blanks count first where the IDs are parted by one, whatever follows them.
    spaced = re.match(r"\s*[^\s,;]+ +[^\s,;]", texts[0]) and not re.search("[,;]", texts[0])
    marks = [" ", "\t"] if spaced else sorted(widths, key=lambda mark: _first_place(texts[0], mark))
    tried = []
    for mark in filter(lambda mark: widths[mark] > 1, marks):
        tried.append(by(mark, texts))
        if len(tried[-1]) == len(texts) and all(len(row) == widths[mark] for row in tried[-1]):
            return tried[-1]
    if not tried:
        raise LineError(next(iter(lines)), "there is one field, where IDs and values are expected")
    width = len(tried[0][0])
    for line, row in zip(lines, tried[0], strict=False):
        if len(row) != width:
            raise LineError(line, f"there are {len(row)} fields, but the first line has {width}")
    raise ValueError("a quotation mark is not closed")


def _first_place(text: str, mark: str) -> int:
    return (text + mark).index(mark)


def _id_columns(rows: list[list[str]], people: list[Person]) -> tuple[list[int], bool]:
    """The columns of the family and the person, or of the person alone, and whether there is a header."""
    words = [cell.lstrip("#").upper() for cell in rows[0]]
    if "IID" in words:
        return [words.index(word) for word in ("FID", "IID") if word in words], True
    pairs, own = set(people), {person for _, person in people}
    alone = len(words) == 2 or (
        not any((row[0], row[1]) in pairs or (row[0] == row[1] in own) for row in rows)
        and sum(row[0] in own for row in rows) > sum(row[1] in own for row in rows)
        and not {row[0] for row in rows} & {family for family, _ in people}
    )
    ids = [0] if alone else [0, 1]
    named = any(math.isnan(_number(cell)) and not _is_missing(cell) for cell in rows[0][len(ids) :])
    return ids, named and rows[0][ids[-1]] not in own


def _match(ids: list[tuple[str, ...]], fam: Fam) -> Indices:
    """The row of each person of the .fam, or -1."""
    keys = [person[-len(ids[0]) :] for person in fam.people]
    rows = {key: row for row, key in enumerate(ids)}
    for key, count in Counter(keys).items():
        if count > 1 and key in rows:
            raise ValueError(
                f"the ID {key[0]!r} is repeated in several families of {fam.path}; add a column FID"
            )
    found = np.array([rows.get(key, -1) for key in keys])
    if found.max() < 0:
        raise ValueError(
            f"no ID is in common with {fam.path}: the first here is {' '.join(ids[0])!r}, "
            f"and there {' '.join(keys[0])!r}"
        )
    return found


def _lines(path: str) -> dict[int, str]:
    numbered = enumerate(decode(read_text(path)).replace("\r", "").split("\n"), 1)
    lines = {line: text for line, text in numbered if text.strip(" \t,;")}
    lines = {
        line: text for line, text in lines.items() if text[0] != "#" or re.match(r"(?i)#\s?[FI]ID\b", text)
    }
    if not lines:
        raise ValueError("the file is empty")
    # Whatever stands above a header is a title.
    top = list(lines)[:_TITLE_LINES]
    first = next((line for line in top if re.search(r"""(^|[\s,;#"])IID($|[\s,;"])""", lines[line])), top[0])
    return {line: re.sub(r"^#\s?", "", text) for line, text in lines.items() if line >= first}


def read_people(path: str, fam: Fam, stem: str) -> PeopleTable:
    """Without a header, columns are called ``stem`` and their number."""
    with naming_file(path):
        lines = _lines(path)
        try:
            rows, numbers = _split(lines), list(lines)
        except csv.Error as error:
            raise ValueError(f"this is no table ({error})") from None
        ids, headed = _id_columns(rows, fam.people)
        values = [place for place in range(len(rows[0])) if place not in ids]
        names = {place: f"{stem}{count}" for count, place in enumerate(values, 1)}
        if headed:
            header, rows, numbers = rows[0], rows[1:], numbers[1:]
            names = {place: header[place] for place in values if header[place] not in {"", *_PEDIGREE}}
        if not rows or not names:
            raise ValueError("there are no values beside the IDs" if rows else "there is only a header")
        if repeated := [name for name, count in Counter(names.values()).items() if count > 1]:
            raise ValueError(f"two columns are called {repeated[0]!r}")
        keys = [tuple(row[place] for place in ids) for row in rows]
        refuse_repeats(numbers, keys)
        found = _match(keys, fam).tolist()
    columns = {name: [rows[row][place] if row >= 0 else "" for row in found] for place, name in names.items()}
    return PeopleTable(path, columns, np.array([*numbers, 0])[found])


def listed_people(path: str, fam: Fam) -> NDArray[np.bool_]:
    """Who is in a list that starts each line with a family and a person, or holds only the person."""
    with naming_file(path):
        rows = [tuple(text.replace(",", " ").replace('"', "").split()[:2]) for text in _lines(path).values()]
        width = 1 if rows[0][0].upper() == "IID" else len(rows[0])
        return _match([row[:width] for row in rows], fam) >= 0


def own_phenotypes(fam: Fam) -> PeopleTable:
    return PeopleTable(fam.path, {"PHENO1": fam.phenotypes}, np.array(fam.lines))
