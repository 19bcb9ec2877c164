"""The rows of the results that stand for each job: a speed-up, with the quality of the answer beside it."""

from typing import NamedTuple

from cells import rounded


class Headline(NamedTuple):
    """``speed_ups`` holds one for each variant of the case."""

    case: str
    peer: str
    speed_ups: list[float]
    answer: str


def span(values):
    low, high = (rounded(float(f"{own:.2g}")) for own in (min(values), max(values)))
    return low if low == high else f"{low} to {high}"


def _rows(results, study, *words):
    """Those whose texts hold all the words. A study that has not run has none."""
    rows = results.get(study, {"rows": []})["rows"]
    texts = [" ".join(own for own in row.values() if isinstance(own, str)) for row in rows]
    return [row for row, text in zip(rows, texts, strict=True) if all(word in text for word in words)]


def _values(rows, column):
    return [row[column].value for row in rows if column in row]


def _above_optimum(excesses):
    worst = max(excesses)
    return "the optimum" if worst < 0.005 else f"at most {worst:.2f} penalties above the optimum"


def _against(ours, theirs):
    return f"{ours:.3f} against {theirs:.3f}"


def _below(leads):
    if max(map(abs, leads)) < 0.05:
        return "the same criterion"
    return f"criterion lower by {span([round(lead, 1) + 0.0 for lead in leads])}"


def segment(results):
    for case, rows, excess in [
        ("Gaussian, 1e6 to 1e7 points", _rows(results, "segment", "1 thread"), "excess"),
        ("Gaussian, 200 points a call", _rows(results, "short"), "mean excess"),
    ]:
        if rows:
            yield Headline(case, "FPOP", _values(rows, "speed-up"), _above_optimum(_values(rows, excess)))
    for row in _rows(results, "fastcpd"):
        answer = "F1 " + _against(row["F1 of adaridge"].value, row["F1 of fastcpd"].value)
        yield Headline(row["case"], "fastcpd", [row["speed-up"].value], answer)
    for row in _rows(results, "optima"):
        if rows := [own for own in _rows(results, "contrasts") if own["case"] == row["case"]]:
            answer = _above_optimum([row["excess"].value])
            yield Headline(row["case"], "FPOP as a yardstick", _values(rows, "speed-up"), answer)


def select(results):
    for row in _rows(results, "select"):
        if row["run"] == "adaridge":
            peers = [own for own in _rows(results, "select", row["case"]) if not own["run"].startswith("ada")]
            answer = _below([min(_values(peers, "criterion over ours"))])
            yield Headline(row["case"], "abess, L0Learn", [row["speed-up"].value], answer)
    if rows := _rows(results, "multinomial"):
        answer = _below(_values(rows, "criterion over ours"))
        yield Headline(rows[0]["case"].rpartition(",")[0], "abess", _values(rows, "speed-up"), answer)
    for row in _rows(results, "lasso"):
        ours, theirs = (float(row[own].replace(",", "")) for own in ["our criterion", "adelie's best"])
        yield Headline(row["case"], "adelie", [row["speed-up"].value], _below([theirs - ours]))


def genomes(results):
    scores = [_values(_rows(results, "tumours", word), "result") for word in ["and genotypes", "PSCBS"]]
    if all(scores) and (gains := _values(_rows(results, "genomes"), "times as fast")):
        answer = "F1 on the H1395 mosaics " + _against(scores[0][0], scores[1][0])
        yield Headline("1e6 probes with allele fractions", "PSCBS", gains, answer)
    if rows := _rows(results, "tables", "CNVkit"):
        yield Headline("a .cnr file, end to end", "CNVkit", _values(rows, "times as fast"), "not compared")
    if rows := _rows(results, "genotypes"):
        answer = f"{min(row['planted SNPs found'].value for row in rows):.0f} of 20 planted SNPs"
        yield Headline("10,000 people x 200,000 SNPs", "plink2 --glm", _values(rows, "speed-up"), answer)
    if gains := _values(rows := _rows(results, "credible"), "speed-up"):
        theirs, ours, _ = _values(rows, "causal SNPs in a set")
        yield Headline("credible sets", "SuSiE", gains, "causal SNPs caught: " + _against(ours, theirs))


JOBS = [segment, select, genomes]
