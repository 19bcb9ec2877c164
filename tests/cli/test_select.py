import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.formula.api as smf


@pytest.fixture
def table(run, rng):
    site, dose = rng.choice(["None", "north", "west"], 300), rng.standard_normal(300)
    y = 2 * dose + 3 * (site == "west") + rng.standard_normal(300)
    columns = {"y": y, "dose": dose, "noise": rng.standard_normal(300), "site": site}
    table = pl.DataFrame({**columns, "batch": rng.choice(["a", "b", "c"], 300)})
    table.write_csv("table.csv")
    return table


def test_factors_enter_whole_and_match_least_squares(run, table):
    report = json.loads(run("select", "table.csv", "--response", "Y", "--json").stdout)
    assert report["selected"] == ["dose", "site"]
    fitted = smf.ols("y ~ dose + site", pd.DataFrame(table.to_dict(as_series=False))).fit().params
    expected = {name.replace("[T.", "["): value for name, value in fitted.items()}
    assert {"Intercept": report["intercept"], **report["coefficients"]} == pytest.approx(expected)


def test_the_summary_of_a_european_file_on_standard_input(run, table):
    text = table.write_csv(separator=";").replace(".", ",").encode("utf-16")
    summary = run(
        "select", "-", "--response", "y", "--force", "batch", "--exclude", "dose", input=text
    ).stdout
    assert [line.split()[0] for line in summary.splitlines() if "[" in line or "dose" in line] == [
        "site[north]",
        "site[west]",
        "batch[b]",
        "batch[c]",
    ]


def test_classes_and_survival(run, table, rng):
    table.with_columns(y=np.where(table["y"] > 1, "sick", "healthy")).write_csv("classes.csv")
    report = json.loads(
        run("select", "classes.csv", "--response", "y", "--contrast", "binomial", "--json").stdout
    )
    assert (report["response"], report["coefficients"]["dose"] > 1) == (["y[sick]"], True)
    table.with_columns(y=rng.exponential(np.exp(-table["dose"].to_numpy())), died=1).write_csv("times.csv")
    flags = "--response y --response died --contrast cox --json"
    report = json.loads(run("select", "times.csv", *flags.split()).stdout)
    assert report["coefficients"] == pytest.approx({"dose": 1}, abs=0.2)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1,NA,0,west,a", "line 302: column 'dose' .*--drop-missing"),
        ("1,high,0,west,a", "line 302: .*'high'"),
    ],
)
def test_faults_name_the_line(row, cause, run, table):
    Path("table.csv").write_text(table.write_csv() + row)
    done = run("select", "table.csv", "--response", "y")
    assert done.exit_code == 1
    assert re.search(cause, done.stderr)


def test_missing_rows_can_be_dropped(run, table):
    Path("table.csv").write_text(table.write_csv() + "1,NA,0,west,a\n1,1,0,,a\n")
    done = run("select", "table.csv", "--response", "y", "--drop-missing", "--json")
    assert (json.loads(done.stdout)["n"], done.stderr) == (300, "Rows left out for missing values: 2\n")


def test_names_of_rows_are_no_factor(run, table):
    table.with_columns(id=pl.format("p{}", pl.int_range(300))).write_csv("table.csv")
    assert "'id' has 300 different texts" in run("select", "table.csv", "--response", "y").stderr


def test_a_spreadsheet_error_in_the_first_column_is_missing(run, table):
    header, *rows = Path("table.csv").read_text().splitlines()
    Path("table.csv").write_text("\n".join([header, "#DIV/0!,1,1,west,a", *rows, "1,1,1,#REF!,a"]))
    assert "line 2" in run("select", "table.csv", "--response", "y", "--exclude", "site").stderr
    assert "missing values: 2" in run("select", "table.csv", "--response", "y", "--drop-missing").stderr


@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize("twin", ["West", "west.", "\uff57est"])
def test_tells_of_levels_that_look_alike(twin, run, table):
    assert not run("select", "table.csv", "--response", "y").stderr
    Path("table.csv").write_text(Path("table.csv").read_text().replace("west", f" {twin} ", 20), "utf-8")
    warning = run("select", "table.csv", "--response", "y").stderr
    assert "'west'" in warning
    assert repr(twin) in warning


@pytest.mark.parametrize(
    ("censored", "event", "flags"),
    [
        ("Living", "Deceased", []),
        ("no", "death", []),
        ("0:LIVING", "1:DECEASED", []),
        ("stable", "recurrence", ["--event", "recurrence"]),
        (1, 2, ["--event", 2]),
    ],
)
def test_the_event_of_a_survival_table(censored, event, flags, run, rng):
    dose, died = rng.standard_normal(200), rng.random(200) < 0.7
    table = pl.DataFrame({"t": rng.exponential(np.exp(-dose)), "dose": dose})
    table.with_columns(status=died * 1).write_csv("plain.csv")
    table.with_columns(status=np.where(died, event, censored)).write_csv("coded.csv")
    options = ["--response", "t", "--response", "status", "--contrast", "cox", "--json"]
    plain, coded = run("select", "plain.csv", *options), run("select", "coded.csv", *options, *flags)
    assert json.loads(coded.stdout)["coefficients"] == json.loads(plain.stdout)["coefficients"] != {}
    assert (f"status[{event}] counts as 1, in {died.sum()} rows" in coded.stderr) == (not flags)


def test_an_event_that_never_occurs_is_refused(run, table):
    done = run("select", "table.csv", "--response", "site", "--contrast", "binomial", "--event", "West")
    assert "never holds 'West', only 'None', 'north', 'west'" in done.stderr


def test_other_codes_ask_for_the_event_and_are_listed(run, table):
    table.with_columns(y=np.resize([1, 2, 1, 2, -9], 300)).write_csv("coded.csv")
    command = ["select", "coded.csv", "--response", "y", "--contrast", "binomial"]
    assert "holds 2; name the value that counts as 1 with --event" in run(*command).stderr
    assert "in 120 rows, and '-9.0', '1.0' as 0" in run(*command, "--event", 2).stderr


@pytest.mark.parametrize("names", [["low", "mid", "top"], [2, 10, 30]])
def test_many_classes(run, table, names):
    table.with_columns(y=np.array(names)[np.digitize(table["y"], [0, 2])]).write_csv("classes.csv")
    arguments = ["select", "classes.csv", "--response", "y", "--contrast", "multinomial"]
    report = json.loads(run(*arguments, "--json").stdout)
    assert report["selected"] == ["dose", "site"]
    dose = report["coefficients"]["dose"]
    assert list(dose) == list(map(str, names[1:]))
    assert 0 < dose[str(names[1])] < dose[str(names[2])]
    assert run(*arguments).stdout.count("(intercept)") == 2


def test_several_responses(run, table, rng):
    report = json.loads(run("select", "table.csv", "--response", "y", "--response", "noise", "--json").stdout)
    assert report["coefficients"]["dose"] == pytest.approx({"y": 2, "noise": 0}, abs=0.2)
    won = rng.binomial(9, 1 / (1 + np.exp(-table["dose"].to_numpy())))
    table.with_columns(y=won, lost=9 - won).write_csv("trials.csv")
    flags = "--response y --response lost --contrast binomial --json"
    report = json.loads(run("select", "trials.csv", *flags.split()).stdout)
    assert report["coefficients"]["dose"] == pytest.approx(1, abs=0.2)


def test_kinds_of_weights_and_dispersion(run, table, rng):
    counts = rng.poisson(np.exp(2 + table["dose"].to_numpy()) * rng.gamma(2, 1 / 2, 300))
    table.with_columns(y=counts, w=rng.uniform(1000, 3000, 300)).write_csv("survey.csv")
    arguments = ["select", "survey.csv", "--response", "y", "--weights", "w", "--json", "--contrast"]
    said = run(*arguments, "poisson").stderr
    assert "--weight-kind" in said
    assert "negative_binomial" in said
    report = json.loads(run(*arguments, "negative_binomial", "--weight-kind", "sampling").stdout)
    assert report["selected"] == ["dose"]
    assert report["parameters"]["alpha"] == pytest.approx(0.5, abs=0.15)


def test_bounds_for_all_columns_and_for_one(run, table):
    command = ["select", "table.csv", "--response", "y", "--json", "--bounds"]
    report = json.loads(run(*command, ":0", "--bounds", "Dose=-1:1.5").stdout)
    assert report["coefficients"] == {
        "dose": 1.5,
        "site[north]": pytest.approx(-1.5, abs=0.5),
        "site[west]": 0,
    }
    assert json.loads(run(*command, "noise=1:", "--force", "noise").stdout)["coefficients"]["noise"] == 1
    for wrong, cause in [("1", "not like"), ("2:1", "within"), ("age=0:", "'age'"), ("dose=1:", "--force")]:
        assert cause in run(*command, wrong).stderr
