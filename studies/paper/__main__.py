"""The command behind `make paper`."""

import shutil
from pathlib import Path

import click
from pages import with_tables
from PIL import Image

from paper import figures, tables
from paper.studies import RUNS

ROOT = Path(__file__).resolve().parents[2]
PAGE = ROOT / "docs" / "paper.md"
STUDIES = {module.__name__.rpartition(".")[2]: module for module in RUNS}
SHOWN = {
    "correlated": "paper-correlated.png",
    "high_dimensional_errors": "paper-wide.png",
    "segmentation": "paper-segmentation.png",
}
SEED = 0
QUICK_RUNS = 5


def publish(name, result, runs, folder, page):
    """Draw a study's figures into the folder, and write its tables into the page."""
    for title, figure in getattr(figures, name)(result).items():
        figure.savefig(folder / f"{title}.png", dpi=100)
        if page == PAGE and title in SHOWN:
            # A palette keeps the pictures in the repository small.
            with Image.open(folder / f"{title}.png") as picture:
                picture.convert("RGB").quantize(128).save(
                    PAGE.parent / "images" / SHOWN[title], optimize=True
                )
    made = getattr(tables, name)(result)
    if runs > 1:
        made[f"runs of {name}"] = f"Over {runs:,} runs:"
    page.write_text(with_tables(page.read_text("utf-8"), made), "utf-8")


@click.command()
@click.option("--only", multiple=True, type=click.Choice(list(STUDIES)), help="Run this study; repeatable.")
@click.option("--quick", is_flag=True, help=f"Make {QUICK_RUNS} runs, and write to a copy of the page.")
@click.option(
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    default=ROOT / "build" / "paper",
    help="The folder for the figures, build/paper by default.",
)
def main(only, quick, output):
    """Rerun the paper's studies, draw their figures, and rewrite the tables of docs/paper.md."""
    output.mkdir(parents=True, exist_ok=True)
    page = Path(shutil.copy(PAGE, output)) if quick else PAGE
    for name in only or STUDIES:
        module = STUDIES[name]
        runs = min(QUICK_RUNS, RUNS[module]) if quick else RUNS[module]
        publish(name, module.study(runs, SEED), runs, output, page)
    click.echo(f"Wrote the figures to {output} and the tables to {page}")


if __name__ == "__main__":
    main()
