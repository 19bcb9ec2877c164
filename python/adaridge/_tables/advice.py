"""Advice for the table of a normal, of covariates or of alleles, whose columns no option names."""

import re

from adaridge._tables.columns import Purpose

_ROLE = "(values|chromosome|position|start|end|sample)"
_NAME_IT = rf"name it with the {_ROLE} option \(--\w+\)"
_LAST_CLAUSE = rf"; (name|use|add one)\b[^;]*\bthe {_ROLE}( and position)? options?$"


def for_companion(message: str, purpose: Purpose) -> str:
    """The message, with a change to the table in place of an option that applies to the samples."""
    values = "baf" if purpose == "alleles" else "value"
    remedy = f"; give this table a header and only the columns chromosome, start, end and {values}"
    return re.sub(_LAST_CLAUSE, remedy, re.sub(_NAME_IT, r"give it the heading \1", message))
