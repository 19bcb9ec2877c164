"""The response and the covariates of an association study, from PLINK's tables of people."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from adaridge._checks import Floats, Indices
from adaridge._files.people import PeopleTable, listed_people, own_phenotypes, read_people
from adaridge._files.plink import Fam
from adaridge._genome import doubts
from adaridge._warnings import warn


@dataclass(frozen=True)
class Sources:
    """The files, and the columns that are wanted of them."""

    pheno: str | None
    pheno_name: Sequence[str]
    event: str | None
    covar: str | None
    covar_name: Sequence[str]
    keep: str | None


@dataclass
class Study:
    """The people who have all values. ``notes`` says what was guessed and who was left out."""

    people: Indices
    response: list[str]
    y: Any
    contrast: str
    covariates: dict[str, Floats]
    notes: list[str] = field(default_factory=list)


def _status(values: Floats, name: str, notes: list[str]) -> Floats | None:
    """1 for a case and 0 for a control, if that is what the values say."""
    seen = set(np.unique(values[~np.isnan(values)]).tolist())
    if seen == {0, 1}:
        notes.append(f"{name} has no 2, so 0 was read as control and 1 as case")
        return values
    if not seen <= {0, 1, 2}:
        return None
    notes.append(
        f"{name}: 1 is control and 2 is case"
        + f"; 0 is missing ({np.sum(values == 0):,} people)" * (0 in seen)
    )
    return np.where(values == 0, np.nan, values - 1)


def _events(table: PeopleTable, name: str, event: str) -> Floats:
    present = table.present(name)
    if table.is_text(name):
        hits = np.array(table.columns[name]) == event
    else:
        hits = table.numbers(name) == (
            float(event) if event.lstrip("-").replace(".", "", 1).isdecimal() else np.nan
        )
    if not hits.any():
        raise ValueError(f"{table.path}: {name} is never {event!r}")
    return np.where(present, hits, np.nan)


def _response(
    table: PeopleTable, names: list[str], event: str | None, contrast: str | None, notes: list[str]
) -> tuple[Any, str]:
    """A column for each of ``names``, and the contrast, which by default follows from the values."""
    *others, last = names
    if event is not None:
        values, binary = _events(table, last, event), True
    elif table.is_text(last):
        if contrast != "multinomial" or others:
            raise ValueError(
                f"{table.path}: {last} is text; name the value that counts as a case with --event"
            )
        return np.array(table.columns[last])[:, None], contrast
    else:
        values = table.numbers(last)
        wants_status = contrast == "cox" or (contrast in (None, "binomial") and not others)
        status = _status(values, last, notes) if wants_status else None
        values, binary = (values, False) if status is None else (status, True)
    columns = np.column_stack([*map(table.numbers, others), values])
    return columns, contrast or ("binomial" if binary and not others else "gaussian")


def _chosen_traits(table: PeopleTable, wanted: Sequence[str], notes: list[str]) -> list[str]:
    if wanted:
        return table.chosen(wanted)
    if table.path.lower().endswith(".fam") and list(table.columns) == [f"PHENO{n}" for n in range(1, 5)]:
        notes.append(f"{table.path} is laid out as a .fam; took its sixth column, PHENO4")
        return ["PHENO4"]
    names = [name for name in table.columns if name.upper() != "SEX"] or list(table.columns)
    if len(names) > 1:
        notes.append(
            f"{table.path} has {len(names):,} phenotypes; took {names[0]}, and --pheno-name takes another"
        )
    return names[:1]


def _told(notes: list[str]) -> str:
    """The guesses that led to an error."""
    return "".join(f". {note}" for note in notes)


def _without_copies(table: PeopleTable, wanted: list[str], traits: list[str], y: Any) -> list[str]:
    copies = [name for name in wanted if any(doubts.is_copy(table, name, own) for own in y.T)]
    for name in copies:
        warn(f"{table.path}: {name} repeats the phenotype {', '.join(traits)}, and was left out", UserWarning)
    return [name for name in wanted if name not in copies]


def _warn_of_codes(table: PeopleTable, names: list[str], people: Indices) -> None:
    for name in names:
        if not table.is_text(name) and (codes := doubts.missing_codes(table.numbers(name)[people])):
            found = " and ".join(f"{code:.12g} for {count:,}" for code, count in codes.items())
            warn(
                f"{table.path}: {name} is {found} of the people, far from all other values, and was taken "
                "as it is; if that means missing, write NA",
                UserWarning,
            )


def gather_study(fam: Fam, sources: Sources, contrast: str | None) -> Study:
    notes: list[str] = []
    traits = own_phenotypes(fam) if sources.pheno is None else read_people(sources.pheno, fam, "PHENO")
    names = _chosen_traits(traits, sources.pheno_name, notes)
    if not all(traits.present(name).any() for name in names):
        hint = "; name a file of phenotypes with --pheno" * (sources.pheno is None)
        raise ValueError(f"{traits.path}: {', '.join(names)} is missing for everybody{hint}{_told(notes)}")
    y, contrast = _response(traits, names, sources.event, contrast, notes)
    valid = traits.present(names[0]) if y.dtype.kind == "U" else ~np.isnan(y).any(axis=1)
    demands = {f"not in {traits.path}": traits.lines > 0, f"without a phenotype in {', '.join(names)}": valid}
    if sources.keep is not None:
        demands = {f"not in {sources.keep}": listed_people(sources.keep, fam)} | demands
    table, wanted = None, []
    if sources.covar is not None:
        table = read_people(sources.covar, fam, "COVAR")
        wanted = table.chosen(sources.covar_name or list(table.columns))
        if sources.covar == sources.pheno:
            wanted = [name for name in wanted if name not in names]
        wanted = _without_copies(table, wanted, names, y)
        demands |= {f"not in {table.path}": table.lines > 0} | {
            f"without {name}": table.present(name) for name in wanted
        }
    elif sources.covar_name:
        raise ValueError("--covar-name needs a file, given with --covar")
    kept, losses = np.ones(len(fam.people), bool), []
    for reason, holds in demands.items():
        if lost := np.count_nonzero(kept & ~holds):
            losses.append(f"{lost:,} {reason}")
        kept &= holds
    if not kept.any():
        raise ValueError(f"nobody of {fam.path} is left: {', '.join(losses)}{_told(notes)}")
    notes += [f"People left out: {', '.join(losses)}"] * bool(losses)
    people = np.flatnonzero(kept)
    if (y[people] == y[people[0]]).all():
        raise ValueError(
            f"{traits.path}: {', '.join(names)} is the same for all {len(people):,} people who are left"
            + _told(notes)
        )
    covariates = {key: own for name in wanted if table for key, own in table.regressors(name, people).items()}
    _warn_of_codes(traits, names[:-1] if sources.event else names, people)
    if table is not None:
        _warn_of_codes(table, wanted, people)
    if covariates and y.dtype.kind != "U":
        for name, own in zip(names, y[people].T, strict=True):
            if doubts.unexplained(own, list(covariates.values())) < doubts.LEAST_UNEXPLAINED:
                warn(
                    f"the covariates explain nearly all of {name}, and leave the SNPs little; if some were "
                    "computed from it, name the others with --covar-name",
                    UserWarning,
                )
    return Study(people, names, y[people, 0] if y.shape[1] == 1 else y[people], contrast, covariates, notes)
