"""The results as Markdown tables and a plot, and their places in docs/benchmarks.md."""

import itertools

import environments
from cells import Figure, rounded
from pages import markdown, with_tables

PAGE = environments.ROOT / "docs" / "benchmarks.md"
PLOT = PAGE.with_suffix(".svg")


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


def plot(results, path):
    import matplotlib as mpl
    from matplotlib.figure import Figure as Canvas

    bars = [(row, cell) for _, row, column, cell in targets(results) if column == "speed-up"]
    canvas = Canvas(figsize=(8, 1.2 + 0.22 * len(bars)), layout="constrained")
    axes = canvas.subplots()
    places = range(len(bars))
    colours = ["tab:blue" if cell.met else "tab:orange" for _, cell in bars]
    axes.barh(places, [cell.value - 1 for _, cell in bars], left=1, color=colours)
    axes.secondary_yaxis("right").set_yticks(places, [rounded(cell.value) for _, cell in bars], fontsize=8)
    axes.plot([cell.least for _, cell in bars], places, "k|", markersize=11)
    axes.set_yticks(places, [row for row, _ in bars], fontsize=8)
    axes.set(xscale="log", ylim=(len(bars) - 0.4, -0.6), xlabel="the peer's time over adaridge's")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_title("Speed-up; ticks are targets, and orange bars miss them", fontsize=10)
    with mpl.rc_context({"svg.hashsalt": "", "svg.fonttype": "none"}):
        canvas.savefig(path, metadata={"Date": None})


def rewrite(results):
    parts = {study: table(result["rows"]) for study, result in results.items()}
    parts |= {"verdict": verdict(results), "setting": setting(results)}
    parts["plot"] = f"![Speed-up over the peer, case by case]({PLOT.name})"
    text = with_tables(PAGE.read_text(encoding="utf-8"), parts)
    plot(results, PLOT)
    PAGE.write_text(text, encoding="utf-8")
