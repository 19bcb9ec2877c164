import gzip
import os
import pty
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import adaridge as ar
import numpy as np
import polars as pl
import pytest

TUMOUR = Path(__file__).resolve().parents[2] / "docs/examples/tumour.cnr"


def test_finds_the_simulated_events_and_draws_them(run):
    done = run("segment", TUMOUR, "-o", "out.cns", "--plot", "out.png")
    assert (done.exit_code, done.stdout) == (0, "")
    assert all(word in done.stderr for word in ["tumour: ", "3,034 points", "clipped", "sigma", "penalty"])
    events = pl.read_csv("out.cns", separator="\t").filter(pl.col("log2").abs() > 0.3)
    assert events.select("chromosome", pl.col("start", "end") // 1_000_000).rows() == [
        ("chr1", 145, 249),
        ("chr3", 0, 90),
        ("chr8", 126, 132),
        ("chr9", 21, 23),
        ("chr17", 0, 22),
    ]
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


def test_pipes_and_options_match_the_library(run):
    flags = "--penalty 6 --sigma 0.1 --min-size 4 --method exact --clip-outliers --max-gap 1e6 --threads 2 -q"
    done = run("segment", "-", *flags.split(), input=gzip.compress(TUMOUR.read_bytes()))
    options = {"penalty": 6, "sigma": 0.1, "min_size": 4, "method": "exact", "clip_outliers": True}
    expected = ar.segment_genome(ar.read_signal(TUMOUR), **options).segments
    assert pl.read_csv(done.stdout_bytes, separator="\t").drop("sample").equals(expected.drop("sample"))
    assert done.stderr == ""


def test_several_inputs_keep_their_samples_apart(run):
    Path("tumour.txt").write_text("1\n2\n")
    done = run("segment", TUMOUR, "tumour.txt", "--format", "seg")
    assert {line.split("\t")[0] for line in done.stdout.splitlines()} == {"ID", "tumour", "tumour.txt:tumour"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("absent.cnr", "absent.cnr: No such file"),
        ("good.txt bad.txt", "bad.txt, line 3"),
        ("good.txt --penalty cheap", "unknown penalty 'cheap'"),
        ("good.txt --sigma -1", "sigma must be positive"),
        ("good.txt --min-size 0", "--min-size"),
        ("good.txt --values x", "no column 'x'"),
        ("good.txt --plot absent/out.png", "does not exist"),
        ("good.txt --plot out.doc", "must end in .png"),
        ("out.tsv", "would destroy"),
    ],
)
def test_a_failure_is_one_line_and_leaves_the_output(arguments, cause, run):
    for name, text in {"good.txt": "1\n2\n", "bad.txt": "1\n2\nx\n4\n", "out.tsv": "old"}.items():
        Path(name).write_text(text)
    done = run("segment", *arguments.split(), "-o", "out.tsv")
    (line,) = done.stderr.splitlines()
    assert (done.exit_code != 0, cause in line, Path("out.tsv").read_text()) == (True, True, "old")


def test_a_terminal_shows_progress_and_ctrl_c_stops_the_threads(tmp_path):
    np.save(tmp_path / "slow.npy", np.linspace([0, 0], [1, 1], 3_000_000))
    (tmp_path / "out.seg").write_text("old")
    flags = "segment slow.npy -o out.seg --penalty 1e4 --sigma 1 --method exact --threads 2"
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [sys.executable, "-m", "adaridge", *flags.split()],
        cwd=tmp_path,
        stderr=terminal,
        # A shell's background jobs ignore Ctrl-C, and their children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        os.close(terminal)
        try:
            shown = b""
            while shown.count(b"0 of 2 samples") < 2:
                shown += os.read(screen, 1000)
            child.send_signal(signal.SIGINT)
            assert child.wait(timeout=60) == 130
        finally:
            child.kill()
            os.close(screen)
    assert (tmp_path / "out.seg").read_text() == "old"


def test_version_and_help_load_nothing_heavy(run):
    assert run("--version").stdout == f"adaridge {ar.__version__}\n"
    assert "--max-gap" in run("segment", "--help").stdout
    code = "import sys, adaridge._cli; print({'polars', 'scipy', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.skipif(shutil.which("cnvkit.py") is None, reason="cnvkit.py is not on PATH")
def test_cnvkit_takes_the_segments(run):
    run("segment", TUMOUR, "-o", "out.cns")
    for arguments in [
        ["call", "out.cns", "-o", "called.cns"],
        ["scatter", TUMOUR, "-s", "out.cns", "-o", "scatter.png"],
        ["export", "vcf", "called.cns", "-o", "out.vcf"],
    ]:
        subprocess.run(["cnvkit.py", *arguments], check=True, capture_output=True)
    records = [line.split("\t") for line in Path("out.vcf").read_text().splitlines() if line[0] != "#"]
    assert {("chr8", "<DUP>"), ("chr9", "<DEL>")} <= {(record[0], record[4]) for record in records}
    assert Path("scatter.png").stat().st_size > 0


@pytest.mark.parametrize(
    ("name", "heading", "log2", "guessed"),
    [
        ("s.tsv", "ratio", [1, 2], False),
        ("s.tsv", "log2", [2, 4], False),
        ("s.tsv", "coverage", [0, 1], False),
        ("s.regions.bed", None, [0, 1], False),
        ("s.bed", None, [0, 1], True),
    ],
)
def test_cns_holds_log2_whatever_came_in(name, heading, log2, guessed, run):
    header = f"chrom\tstart\tend\t{heading}\n" if heading else ""
    Path(name).write_text(
        header + "".join(f"c\t{i}0\t{i + 1}0\t{2 if i < 20 else 4}\n" for i in range(1, 30))
    )
    done = run("segment", name, "-o", "out.cns")
    assert pl.read_csv("out.cns", separator="\t")["log2"].to_list() == log2
    assert ("taken for depths" in done.stderr) == guessed


@pytest.mark.parametrize("stray", [-1, -0.02])
def test_a_negative_value_leaves_linear_ratios_linear(stray, run, rng):
    ratios = rng.normal(1, 0.02, 200)
    ratios[70] = stray
    starts = np.arange(200) * 5000 + 1
    pl.DataFrame({"Chromosome": 1, "Start": starts, "Ratio": ratios}).write_csv("ratio.txt", separator="\t")
    done = run("segment", "ratio.txt", "-o", "out.cns")
    ((start, log2, probes),) = pl.read_csv("out.cns", separator="\t").select("start", "log2", "probes").rows()
    assert (start, log2, probes) == (0, pytest.approx(0, abs=0.02), 200 - (stray == -1))
    assert ("read as missing" in done.stderr) == (stray == -1)


def test_methylation_is_cut_by_its_counts(run, rng):
    calls = rng.integers(1, 30, 300)
    yes = rng.binomial(calls, np.repeat([0.85, 0.1, 0.85], 100))
    rows = (
        f"c\t{i}\t{i}\t{100 * y / n}\t{y}\t{n - y}\n"
        for i, y, n in zip(range(1, 301), yes, calls, strict=True)
    )
    Path("s.cov").write_text("".join(rows))
    done = run("segment", "s.cov")
    found = pl.read_csv(done.stdout.encode(), separator="\t")
    assert "binomial" in done.stderr
    expected = ar.segment(np.column_stack([yes, calls - yes]), contrast="binomial")
    assert found["start"].to_list() == [0, *expected.breakpoints] == [0, 100, 200]
    assert found["mean"].to_list() == pytest.approx(expected.means)
    assert ar.segment_genome(ar.read_signal("s.cov")).segments["start"].to_list() == [0, 100, 200]
