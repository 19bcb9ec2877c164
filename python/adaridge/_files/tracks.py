"""The tracks of a bedGraph or wig file."""

import re

import polars as pl

from adaridge._files.content import Content
from adaridge._files.delimited import Table, numbered_lines
from adaridge._files.layout import TRACK

_NAME = re.compile(r"""\sname=(?:"([^"]*)"|'([^']*)'|(\S+))""")


def owners(content: Content, table: Table, chromosome: str | None, file_name: str) -> pl.Series | None:
    """The name of each row's track, or None if all rows are of one sample.

    They are if each chromosome has a track of its own.
    """
    if isinstance(table.lines, int) or content.data.find(b"\ntrack") < 0:
        return None
    tracks = numbered_lines(content, quietly=True).filter(pl.col("text").str.contains(f"^({TRACK})"))
    places = tracks["line"].search_sorted(table.lines)
    if (count := places.n_unique()) < 2:
        return None
    if chromosome is not None:
        pairs = pl.DataFrame({"track": places, "chromosome": table.frame[chromosome]}).unique()
        if pairs.height == count == pairs["chromosome"].n_unique():
            return None
    # Rows above the first track line are a track too.
    texts = ["", *tracks["text"]]
    names: dict[int, str] = {}
    for number, place in enumerate(places.unique().sort(), 1):
        match = _NAME.search(texts[place])
        name = "".join(match.groups("")) if match else ""
        while not name or name in names.values():
            name = f"{name or file_name}:{number}"
        names[place] = name
    return places.replace_strict(names, return_dtype=pl.String)
