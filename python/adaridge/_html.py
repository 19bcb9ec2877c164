"""Results as a notebook shows them."""

from collections.abc import Iterable, Sequence
from html import escape

# More rows than this are of no use on a page.
MOST_ROWS = 60


def page(
    headline: str, headings: Sequence[str], rows: Iterable[Sequence[object]], notes: Sequence[str]
) -> str:
    """Every text is escaped, and the classes keep a notebook from reading names as formulas."""

    def line(tag: str, cells: Iterable[object]) -> str:
        texts = (f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"

    def paragraph(text: str) -> str:
        return "<p>" + escape(text).replace("\n", "<br>") + "</p>"

    body = "".join(line("td", row) for row in rows)
    table = f"<table><thead>{line('th', headings)}</thead><tbody>{body}</tbody></table>"
    parts = [paragraph(headline), table, *map(paragraph, notes)]
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def left_out(total: int) -> list[str]:
    return [f"The first {MOST_ROWS} of {total:,} rows are shown."] if total > MOST_ROWS else []
