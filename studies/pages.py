"""The tables that the studies write, and the marked blocks of the manual that hold them."""

import re


def markdown(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def with_tables(text, tables):
    """The page with each named block replaced, and all else as it was."""
    for name, table in tables.items():
        block = re.search(rf"<!-- {re.escape(name)} -->\n(.*?)<!-- end -->", text, re.DOTALL)
        if block is None or "<!--" in block[1]:
            raise ValueError(f"the page has no block from <!-- {name} --> to <!-- end -->")
        text = f"{text[: block.start(1)]}\n{table}\n\n{text[block.end(1) :]}"
    return text
