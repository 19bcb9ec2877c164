"""What can be seen of a table before its columns have roles."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import polars as pl


@dataclass(frozen=True)
class Survey:
    """``numeric`` names the columns of numbers, and ``preview`` gives the first cells of a column as text.

    ``whole`` gives entire columns, which for a file means reading it. ``above`` is the text down to the
    first row of data. Without a header, the columns are named "1", "2" and so on.
    """

    names: Sequence[str]
    numeric: Collection[str]
    preview: Callable[[str], list[str]]
    whole: Callable[[Sequence[str]], pl.DataFrame]
    has_header: bool = True
    above: str = ""
    file_name: str = ""
