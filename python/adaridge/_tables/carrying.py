"""The columns that serve a signal without being one."""

from adaridge._tables import alleles
from adaridge._tables.columns import Wanted
from adaridge._tables.headings import COVARIATES, columns_named, key
from adaridge._tables.survey import Survey


def carried(survey: Survey, wanted: Wanted) -> tuple[list[str], list[str]]:
    """The columns that come along and have no other role, and any total of alleles, which may have one."""
    found = [column for name in wanted.carried for column in columns_named(name, survey.names)]
    if wanted.purpose != "alleles" and not any(columns_named(name, found) for name in wanted.alleles):
        return found, []
    roles = alleles.by_role(survey.names, survey.numeric)
    totals = [roles.pop("total")] if "total" in roles else []
    return [*found, *roles.values()], totals


def values_for(wanted: Wanted, survey: Survey) -> list[str]:
    """Those that a table of this purpose is known by. Without any, they are guessed as a signal's are."""
    for heading in wanted.preferred:
        if found := [name for name in survey.names if name in survey.numeric and key(name) == key(heading)]:
            return found[:1]
    if wanted.purpose == "alleles":
        return alleles.leads(survey.names, survey.numeric)
    names = survey.names if wanted.purpose == "covariates" else []
    return [name for name in names if name in survey.numeric and COVARIATES.fullmatch(key(name))]
