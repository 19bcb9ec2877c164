"""`adaridge select --bfile`, and the files that it reads or refuses."""

import io
import json
import shutil
import subprocess
from pathlib import Path

import adaridge as ar
import numpy as np
import pandas as pd
import pytest
from genotypes import sets
from numpy.testing import assert_allclose

PEOPLE = 203


def put(path, header, rows, separator=" "):
    lines = [separator.join(map(str, row)) for row in [header.split(), *rows] if len(row)]
    Path(path).write_text("\n".join(lines) + "\n")


@pytest.fixture
def study(run, rng):
    """The set "a", and the trait in "y", with people in another order."""
    calls = sets.draw(rng, PEOPLE, 80)
    sets.write("a", calls)
    y = sets.filled(calls)[:, 20] * 1.5 + rng.normal(size=PEOPLE)
    put("y", "FID IID height", [(f"f{i}", f"p{i}", y[i]) for i in rng.permutation(PEOPLE)])
    return calls, y


def report(run, *arguments):
    done = run("select", "--bfile", "a", "--json", *arguments)
    assert done.exit_code == 0, done.stderr
    return json.loads(done.stdout)


def test_the_table_names_snp_place_allele_and_effect(run, study):
    calls, y = study
    done = run("select", "--bfile", "a", "--pheno", "y", "--plot", "a.png")
    (row,) = pd.read_csv(io.StringIO(done.stdout), sep="\t").itertuples()
    assert (row.snp, row.chromosome, row.position, row.effect_allele, row.credible_set) == (
        "rs20",
        1,
        2000,
        "T",
        "rs20",
    )
    assert_allclose(row.effect, np.polyfit(sets.filled(calls)[:, 20], y, 1)[0], rtol=1e-6)
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("header", "ids", "separator"),
    [
        ("", "f{0} p{0}", " "),
        ("", "p{0}", "\t"),
        ("#FID IID y", "f{0} p{0}", "\t"),
        ("#IID y", "p{0}", "\t"),
        ("IID FID y", "p{0} f{0}", " "),
        ("sample y", "p{0}", ","),
        ("family person y", "f{0} p{0}", ";"),
        ('"FID" "IID" "y"', '"f{0}" "p{0}"', " "),
    ],
)
def test_people_are_matched_by_id(header, ids, separator, run, study):
    calls, y = study
    values = {0: -9, 1: "NA", 2: "-9.0", 3: "nan"}
    rows = [(*ids.format(i).split(), values.get(i, y[i % PEOPLE])) for i in range(PEOPLE + 5) if i != 4]
    put("y", header, rows[::-1], separator)
    found = report(run, "--pheno", "y")
    assert found["n"] == PEOPLE - 5
    assert_allclose(found["coefficients"]["rs20"], np.polyfit(sets.filled(calls[5:])[:, 20], y[5:], 1)[0])


def test_cases_controls_and_covariates(run, study, rng):
    calls, y = study
    case, age, site = y > 1, rng.normal(size=PEOPLE), rng.choice(["north", "south"], PEOPLE)
    put(
        "y", "FID IID other ill", [(f"f{i}", f"p{i}", 7, 0 if i == 0 else 1 + case[i]) for i in range(PEOPLE)]
    )
    put(
        "c",
        "FID IID age site",
        [(f"f{i}", f"p{i}", "" if i == 1 else age[i], site[i]) for i in range(PEOPLE)][::-1],
        "\t",
    )
    found = report(run, "--pheno", "y", "--pheno-name", "ill", "--covar", "c")
    extra = np.column_stack([age, site == "south"])[2:]
    fit = ar.select(sets.filled(calls[2:]), case[2:], contrast="binomial", covariates=extra)
    assert (found["contrast"], found["selected"], list(found["covariates"])) == (
        "binomial",
        ["rs20"],
        ["age", "site=south"],
    )
    assert_allclose(
        [found["coefficients"]["rs20"], *found["covariates"].values()], [fit.coef[20], *fit.covariate_coef]
    )


def test_survival_with_filters(run, study, rng):
    calls, y = study
    times, status = rng.exponential(np.exp(-y)), 1 + (rng.random(PEOPLE) < 0.8)
    put("y", "IID time status", [(f"p{i}", times[i], status[i]) for i in range(PEOPLE)])
    put("k", "", [(f"f{i}", f"p{i}") for i in range(150)])
    options = "--pheno y --pheno-name time,status --contrast cox --keep k --region 1:1000-3000 --maf 0.01"
    fit = ar.select(
        sets.filled(calls[:150, 10:31]), np.column_stack([times, status - 1])[:150], contrast="cox"
    )
    assert_allclose(report(run, *options.split())["objective"], fit.objective)


def edit(path, change):
    Path(path).write_bytes(change(Path(path).read_bytes()))


@pytest.mark.parametrize(
    ("path", "change", "words"),
    [
        ("a.bed", lambda data: data[:-7], "a.bed is truncated"),
        ("a.bed", lambda data: data[:-51], "or the .bed is truncated"),
        ("a.bed", lambda data: data[:2], "a.bed: the file is truncated"),
        (
            "a.bed",
            lambda data: data[:2] + b"\0" + data[3:],
            "a.bed: the calls are in the old sample-major order",
        ),
        ("a.bed", lambda data: b"chr1\t1\t2\n", "a.bed: this is no PLINK 1 .bed"),
        ("a.bim", lambda data: data.partition(b"\n")[2], "a.bim has 79 SNPs, but a.bed holds 80"),
        ("a.bim", lambda data: data + b"1 x 0 5 A C\n", "the .bim has the wrong length"),
        ("a.bim", lambda data: data.replace(b"\t300\t", b"\t"), "a.bim, line 4: there are 5 fields"),
        ("a.bim", lambda data: data.replace(b"\t2000\t", b"\tfar\t"), "a.bim, line 21: the position 'far'"),
        ("a.fam", lambda data: data.split(b"\n", 8)[8], "a.fam has the wrong length"),
        (
            "a.fam",
            lambda data: data.replace(b"f5 p5", b"f2 p2"),
            "a.fam, line 6: the ID 'f2 p2' is repeated from line 3",
        ),
        ("y", lambda data: data + b"f2 p2 1\n", "y, line 205: the ID 'f2 p2' is repeated"),
        ("y", lambda data: data.replace(b" p", b" q"), "y: no ID is in common with a.fam"),
        ("y", lambda data: data.replace(b".", b","), "write decimals with a point"),
        ("y", lambda data: data + b"f900 p900\n", "y, line 205: there are 2 fields"),
    ],
)
def test_bad_files_are_named_with_the_cause(path, change, words, run, study):
    edit(path, change)
    done = run("select", "--bfile", "a", "--pheno", "y", "-o", "out")
    assert done.exit_code == 1
    assert words in done.stderr
    assert not Path("out").exists()


def test_files_from_windows_read_alike(run, study):
    before = report(run, "--pheno", "y")
    for path in ["a.bim", "a.fam", "y"]:
        edit(path, lambda data: b"\xef\xbb\xbf" + data.replace(b"\n", b" \r\n") + b"\r\n")
    assert report(run, "--pheno", "y") == before


@pytest.mark.parametrize("title", [b"Heights of the cohort in cm\n\n", b"Who who what\n"])
def test_a_title_above_the_header_is_skipped(title, run, study):
    before = report(run, "--pheno", "y")
    edit("y", lambda data: title + data)
    assert report(run, "--pheno", "y") == before


def test_sets_that_do_not_belong_together(study):
    genotypes = ar.read_plink("a.bed")
    sets.write("b", study[0])
    edit("b.fam", lambda data: data.partition(b"\n")[2])
    with pytest.warns(UserWarning, match="beyond the last person of b.fam"):
        ar.read_plink("b")
    with pytest.raises(ValueError, match=r"b\.fam does not list the people of a\.fam"):
        ar.read_plink(["a", "b"])
    edit("a.bed", lambda data: data[:100])
    with pytest.raises(ValueError, match=r"a\.bed has changed"):
        ar.select(genotypes, study[1])


@pytest.mark.skipif(not shutil.which("plink2"), reason="plink2 is not installed")
@pytest.mark.parametrize("binary", [False, True])
def test_an_effect_is_that_of_plink2(binary, run, study):
    calls, y = study
    sets.write("a", np.maximum(calls[:, 20:21], 0))
    put("y", "FID IID y", [(f"f{i}", f"p{i}", 1 + (y[i] > 1) if binary else y[i]) for i in range(PEOPLE)])
    command = "plink2 --bfile a --pheno y --threads 1 --memory 640 --out peer"
    command += " --glm allow-no-covars omit-ref cols=+beta"
    subprocess.run(command.split(), check=True, capture_output=True)
    (peer,) = pd.read_csv(next(Path().glob("peer.y.glm.*")), sep="\t").itertuples()
    (snp,) = report(run, "--pheno", "y")["snps"]
    assert snp["effect_allele"] == peer.A1
    assert_allclose(
        [snp["effect"], snp["standard_error"]], [peer.BETA, peer.SE], rtol=1e-3 if binary else 1e-5
    )


def test_the_plot_marks_each_set_above_its_place(study):
    from matplotlib import pyplot
    from scipy import stats

    genotypes, y = ar.read_plink("a"), study[1]
    fit = ar.select(genotypes, y, credible_level=0.95)
    figure = genotypes.plot(fit)
    (mark,) = (line for line in figure.axes[0].lines if line.get_label() == "chosen SNP")
    statistic = -PEOPLE * np.log(1 - np.corrcoef(genotypes[:, 20], y)[0, 1] ** 2)
    assert_allclose(mark.get_xydata(), [[2000, -np.log10(stats.chi2.sf(statistic, 1))]])
    pyplot.close(figure)
    with pytest.raises(ValueError, match="credible_level"):
        genotypes.plot(ar.select(genotypes, y))


def test_a_table_gets_credible_sets_too(run, rng):
    x = rng.normal(size=(60, 2))
    put("t.csv", "y a twin b", np.column_stack([x[:, 0] + rng.normal(0, 0.2, 60), x[:, 0], x]), ",")
    found = json.loads(
        run("select", "t.csv", "--response", "y", "--penalty", 15, "--credible-level", 0.9, "--json").stdout
    )
    assert found["credible_sets"] == {"a": ["a", "twin"]}
    assert_allclose(list(found["inclusion"].values()), [0.5, 0.5, 0], atol=1e-9)


def put_columns(path, **columns):
    rows = [(f"f{i}", f"p{i}", *cells) for i, cells in enumerate(zip(*columns.values(), strict=True))]
    put(path, " ".join(["FID IID", *columns]), rows)


@pytest.mark.filterwarnings("default")
def test_a_copy_of_the_phenotype_is_no_covariate(run, study, rng):
    _, y = study
    age = rng.normal(size=PEOPLE)
    put_columns("c", inches=y / 2.54, age=age)
    done = run("select", "--bfile", "a", "--pheno", "y", "--covar", "c")
    assert "rs20" in done.stdout
    assert "inches repeats the phenotype height" in done.stderr
    put_columns("c", total=y + age, age=age)
    assert "explain nearly all" in run("select", "--bfile", "a", "--pheno", "y", "--covar", "c").stderr


@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize("code", [-999, 9999, -99.9, -1000])
def test_codes_for_missing_are_noticed(code, run, study, rng):
    put_columns("c", x=np.where(np.arange(PEOPLE) < 5, code, rng.normal(size=PEOPLE)))
    for files in (["--pheno", "c"], ["--pheno", "y", "--covar", "c"]):
        assert f"x is {code} for 5 of" in run("select", "--bfile", "a", *files).stderr


@pytest.mark.filterwarnings("default")
def test_ordinary_covariates_pass_in_silence(run, study, rng):
    skewed = rng.lognormal(0, 2, PEOPLE).round()
    put_columns("c", age=rng.integers(20, 100, PEOPLE), sex=rng.integers(1, 3, PEOPLE), dose=skewed)
    done = run("select", "--bfile", "a", "--pheno", "y", "--covar", "c", "-q")
    assert (done.exit_code, done.stderr) == (0, "")


def test_the_column_of_the_phenotype_is_named(run, study):
    for path in ("y.fam", "y.txt"):
        put(path, "", [(f"f{i}", f"p{i}", 0, 0, 2, value) for i, value in enumerate(study[1])])
    assert report(run, "--pheno", "y.fam")["selected"] == ["rs20"]
    assert "took PHENO1, and --pheno-name" in run("select", "--bfile", "a", "--pheno", "y.txt").stderr
