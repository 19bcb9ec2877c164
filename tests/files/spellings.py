"""A table of cells, in the ways that people and spreadsheets save one."""

import gzip
from dataclasses import dataclass, fields

CHOICES = {
    "separator": ["\t", ",", ";", "|", " "],
    "decimal": [".", ".", ","],
    "thousands": ["", "", "", ",", ".", "'"],
    "exponents": [False, False, True],
    "quotes": [False, False, True],
    "title": ["", "", "Run 7 of March\n\n", "# saved again\n"],
    "newline": ["\n", "\r\n", "\r"],
    "encoding": ["utf-8", "utf-8-sig", "utf-16", "cp1252"],
    "packed": [False, True],
}


@dataclass(frozen=True)
class Spelling:
    separator: str = "\t"
    decimal: str = "."
    thousands: str = ""
    exponents: bool = False
    quotes: bool = False
    title: str = ""
    newline: str = "\n"
    encoding: str = "utf-8"
    packed: bool = False

    @classmethod
    def drawn(cls, rng):
        chosen = {one.name: CHOICES[one.name][rng.integers(len(CHOICES[one.name]))] for one in fields(cls)}
        if chosen["thousands"] == chosen["decimal"]:
            chosen["thousands"] = ""
        if chosen["thousands"] == ".":
            chosen["decimal"] = ","
        return cls(**chosen)

    def cell(self, value):
        if isinstance(value, str):
            text = value
        else:
            text = f"{value:.6E}" if self.exponents and isinstance(value, float) else f"{value:,}"
            text = text.translate({ord(","): self.thousands, ord("."): self.decimal})
        return f'"{text}"' if self.separator in text or (self.quotes and isinstance(value, str)) else text

    def save(self, path, header, rows, above=""):
        lines = [self.separator.join(map(self.cell, row)) + "\n" for row in [header, *rows] if row]
        data = (self.title + above + "".join(lines)).replace("\n", self.newline).encode(self.encoding)
        path.write_bytes(gzip.compress(data) if self.packed else data)
        return path
