"""The results as Markdown tables and charts, and their places in the manual."""

import itertools

import environments
import headlines
from cells import Figure
from pages import markdown, with_tables

PAGE = environments.ROOT / "docs" / "benchmarks.md"
APPENDIX = PAGE.with_name("benchmark-tables.md")


def table(rows):
    columns = list(dict.fromkeys(column for row in rows for column in row))
    lines = []
    for above, row in itertools.pairwise([{}, *rows]):
        cells = [str(row.get(column, "")) for column in columns]
        lines.append(["", *cells[1:]] if row[columns[0]] == above.get(columns[0]) else cells)
    return markdown(columns, lines)


def label(row):
    first, *_ = row.values()
    return first if row.get("run", "adaridge") == "adaridge" else f"{first}, {row['run']}"


def targets(results):
    """Every figure that has a target, with its study, row and column."""
    for study, result in results.items():
        for row in result["rows"]:
            for column, cell in row.items():
                if isinstance(cell, Figure) and (cell.least, cell.most) != (None, None):
                    yield study, label(row), column, cell


def verdict(results):
    every = list(targets(results))
    missed = [f"- `{study}`: {row}: {column}" for study, row, column, cell in every if not cell.met]
    headline = f"{len(every) - len(missed)} of {len(every)} targets are met."
    return "\n".join([f"{headline} These are missed:", "", *missed]) if missed else headline


def setting(results):
    machines = sorted({result["machine"] for result in results.values()})
    versions = sorted({" ".join(pair) for result in results.values() for pair in result["versions"].items()})
    return f"Measured on {'; '.join(machines)}, with {', '.join(versions)}."


def chart(lines, path):
    import matplotlib as mpl
    from matplotlib.figure import Figure as Canvas

    canvas = Canvas(figsize=(8.5, 1.1 + 0.25 * len(lines)), layout="constrained")
    axes, peers = canvas.subplots(), list(dict.fromkeys(line.peer for line in lines))
    for place, line in enumerate(lines):
        colour, first = f"C{peers.index(line.peer)}", all(own.peer != line.peer for own in lines[:place])
        axes.barh(place, min(line.speed_ups) - 1, left=1, color=colour, label=line.peer if first else None)
        axes.barh(place, max(line.speed_ups) - 1, left=1, color=colour, alpha=0.35)
    places = range(len(lines))
    axes.set_yticks(places, [line.case for line in lines], fontsize=9)
    spans = [headlines.span(line.speed_ups) for line in lines]
    axes.secondary_yaxis("right").set_yticks(places, spans, fontsize=9)
    axes.set(xscale="log", ylim=(len(lines) - 0.4, -0.6), xlabel="times as fast as the peer")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("")
    canvas.legend(loc="outside upper right", ncols=len(peers), frameon=False, fontsize=9)
    with mpl.rc_context({"svg.hashsalt": "", "svg.fonttype": "none"}):
        canvas.savefig(path, metadata={"Date": None})


def summary(name, lines):
    chart(lines, PAGE.parent / "images" / f"speed-{name}.svg")
    rows = [[own.case, own.peer, headlines.span(own.speed_ups), own.answer] for own in lines]
    picture = f"![Times as fast as the peer, case by case](images/speed-{name}.svg)"
    return f"{picture}\n\n{markdown(['case', 'peer', 'times as fast', 'answer'], rows)}"


def rewrite(results):
    jobs = {job.__name__: list(job(results)) for job in headlines.JOBS}
    summaries = {name: summary(name, lines) for name, lines in jobs.items() if lines}
    tables = {study: table(result["rows"]) for study, result in results.items()}
    pages = {
        PAGE: summaries | {"setting": setting(results)},
        APPENDIX: tables | {"verdict": verdict(results)},
    }
    texts = {page: with_tables(page.read_text(encoding="utf-8"), parts) for page, parts in pages.items()}
    for page, text in texts.items():
        page.write_text(text, encoding="utf-8")
