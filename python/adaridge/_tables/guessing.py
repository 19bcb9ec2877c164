"""Which column holds what: by the user's word, then by the tool's layout, then by heading and content."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import polars as pl

from adaridge._tables import carrying, headings, labels, loci
from adaridge._tables.columns import Columns, Wanted
from adaridge._tables.headings import find, key, listing
from adaridge._tables.pairs import Pair
from adaridge._tables.survey import Survey
from adaridge._tables.tools import Share, Tool, columns_meant

_RIVALS = {"start": ["position"], "end": ["position"], "position": ["start", "end"]}
# So many values do not rise in a row by chance.
_FEWEST_RISING = 20
_HEADINGS = 50


def _only(names: Sequence[str], words: Collection[str], role: str) -> str | None:
    found = [name for name in names if key(name) in words]
    if len(found) > 1:
        raise ValueError(f"the {role} could be in any of {listing(found)}; name one with the {role} option")
    return found[0] if found else None


class _Casting:
    """The roles that have been given out so far."""

    def __init__(self, survey: Survey, wanted: Wanted) -> None:
        self.survey = survey
        self.roles: dict[str, str] = {
            role: find(name, survey.names, role) for role, name in wanted.roles.items()
        }
        self.values: list[str] = []
        self.share: Share | None = None
        self.rivals: list[str] = []
        self.pair: Pair | None = None
        self.carried, self.totals = carrying.carried(survey, wanted)
        if wanted.values is not None:
            asked = wanted.values if isinstance(wanted.values, list | tuple) else [wanted.values]
            self.values = [find(name, survey.names, "values") for name in asked]
        else:
            self.values = carrying.values_for(wanted, survey)
        for name, count in Counter([*self.roles.values(), *self.values]).items():
            if count > 1:
                raise ValueError(f"the column {name!r} is named twice")
        if "position" in self.roles and self.roles.keys() & {"start", "end"}:
            raise ValueError("give position, or start and end, not both")

    def free(self) -> list[str]:
        taken = {
            *self.roles.values(),
            *self.values,
            *self.carried,
            *(self.share.trials if self.share else ()),
        }
        return [name for name in self.survey.names if name not in taken]

    def is_open(self, role: str) -> bool:
        return not self.roles.keys() & {role, *_RIVALS.get(role, ())}

    def give(self, role: str, name: str | None) -> None:
        if name is not None:
            self.roles[role] = name

    def place(self) -> str | None:
        return self.roles.get("position") or self.roles.get("start") or self.roles.get("locus")

    def unexplained(self) -> list[str]:
        numeric = self.survey.numeric
        return [name for name in self.free() if name in numeric and key(name) not in headings.ANNOTATIONS]

    def follow(self, tool: Tool) -> None:
        names = self.survey.names
        if tool.pair and not self.values:
            numbers, texts = (columns_meant(spec, names) for spec in (tool.pair.numbers, tool.pair.texts))
            self.pair, self.values = tool.pair, numbers[:1]
            self.carried = [*numbers, *texts, *self.carried]
        if tool.share and not self.values:
            successes, *trials = (
                columns_meant(spec, names)[0] for spec in [tool.share.successes, *tool.share.trials]
            )
            self.values, self.share = [successes], Share(successes, trials)
            if "weights" in self.roles:
                raise ValueError("counts are weighted by their trials; leave out the weights option")
        for role, spec in {**tool.roles, "kind": tool.kind, "control": tool.control}.items():
            free = set(self.free())
            meant = [name for name in columns_meant(spec, names) if name in free]
            if role == "values":
                self.values = self.values or meant
            elif meant and self.is_open(role):
                self.give(role, meant[0])
        for name in columns_meant(tool.targets, names):
            if loci.share_of_loci(self.survey.preview(name)) == 1:
                self.give("targets", name)

    def guess_places(self) -> None:
        survey = self.survey
        for role in ("chromosome", "start", "end", "position"):
            if self.is_open(role):
                self.give(role, _only(self.free(), headings.ROLES[role], role))
        if "end" in self.roles and "start" not in self.roles:
            raise ValueError(
                f"the column {self.roles['end']!r} holds ends; name the starts with the start option"
            )
        position = self.roles.get("position")
        if position and position not in survey.numeric and loci.share_of_loci(survey.preview(position)):
            self.give("locus", self.roles.pop("position"))
        if self.place() is None:
            texts = (name for name in self.free() if name not in survey.numeric)
            self.give(
                "locus",
                next((name for name in texts if loci.share_of_loci(survey.preview(name)) > 0.5), None),
            )

    def _names_samples(self, name: str) -> bool:
        """Numbers do so only beside a signal, and if they behave as labels."""
        if name not in self.survey.numeric:
            return True
        if not self.values and not any(other != name for other in self.unexplained()):
            return False
        keys = [column for column in (self.roles.get("chromosome"), self.place()) if column]
        if key(name) in headings.ROLES["sample"] and len(self.survey.preview(name)) < _FEWEST_RISING:
            return labels.are_whole(self.survey.preview(name)) or not keys
        return labels.numbers_are_samples(self.survey, name, keys)

    def guess_sample(self) -> None:
        if "sample" in self.roles:
            return
        free = self.free()
        plain = any(headings.sample_name(name) is None for name in self.values or free)
        named = [name for name in free if key(name) in headings.ROLES["sample"]]
        subjects = [
            name
            for name in free
            if headings.SUBJECTS.fullmatch(key(name))
            and (name not in self.survey.numeric or (plain and labels.are_whole(self.survey.preview(name))))
        ]
        for names in (named, subjects):
            found = list(filter(self._names_samples, names))
            if found:
                return self.give("sample", _only(found, set(map(key, found)), "sample"))

    def guess_chromosome(self) -> None:
        free = self.free()
        if not self.roles.keys() & {"chromosome", "locus"} and len(free) + len(self.values) > 1:
            found = labels.find_chromosome(self.survey, free, self.place(), self.roles.get("sample"))
            self.give("chromosome", found)

    def _holds_log_ratios(self, name: str) -> bool:
        return any(
            re.match(r"[-\u2212](0?[.,]\d|\d[.,]?\d*[eE]-)", cell) for cell in self.survey.preview(name)
        )

    def _counts_rows(self, name: str) -> bool:
        cells = self.survey.preview(name)
        return (
            len(cells) >= _FEWEST_RISING
            and all(map(str.isdecimal, cells))
            and all(int(left) < int(right) for left, right in pairwise(cells))
        )

    def guess_values(self) -> None:
        free, others = self.free(), self.unexplained()
        if "chromosome" in self.roles and self.place() is None and len(others) > 1:
            raise ValueError(
                f"no column of positions was found among {listing(self.survey.names)}; "
                "name it with the position option, or name the signals with the values option"
            )
        if len(others) > 1 and self.place() is None and self._counts_rows(others[0]):
            others = others[1:]
        self.values = [name for name in free if headings.ARRAY_SIGNAL.fullmatch(name)]
        log_ratios, general, depths = headings.SIGNALS
        if not self.values and (name := _only(free, log_ratios, "values")):
            self.values = [name]
        if not self.values and (name := _only(free, general, "values") or _only(free, depths, "values")):
            others = [other for other in others if other != name]
            # A depth beside log ratios says how well they were measured.
            ratios = key(name) in depths and key(name) != "score" and any(map(self._holds_log_ratios, others))
            self.values = [name]
            if ratios:
                self.values = [other for other in others if not labels.are_whole(self.survey.preview(other))]
            self.rivals = [other for other in [name, *others] if other not in self.values]
        self.values = self.values or others
        if len(self.values) > 1 and "sample" in self.roles:
            raise ValueError(
                f"the values could be in any of {listing(self.values)}; name one with the values option"
            )

    def guess_extras(self) -> None:
        free = self.free()
        if "sample" not in self.roles and key(self.values[0]) == "segmean":
            self.give("sample", _only(free, ["id"], "sample"))
        self.give("gene", next((name for name in free if key(name) in headings.ROLES["gene"]), None))
        depth = next((name for name in free if key(name) in headings.ROLES["depth"]), None)
        if depth in self.survey.numeric and len(self.values) == 1 and not self.share:
            self.give("depth", depth)


def _across(survey: Survey, casting: _Casting) -> Columns | None:
    """A matrix with a sample in each row, and a place in the heading of each column."""
    names = casting.values or [name for name in casting.free() if name in survey.numeric]
    if casting.roles.keys() - {"sample"} or len(names) < 2 or loci.share_of_loci(names[:_HEADINGS]) <= 0.5:
        return None
    placed = loci.parse(pl.Series(names))["first"].is_not_null()
    values = pl.Series(names).filter(placed).to_list()
    taken = set(values)
    others = [name for name in survey.names if name not in taken and any(survey.preview(name))]
    return Columns(values, sample=casting.roles.get("sample", others[0] if others else None), across=True)


def resolve(survey: Survey, wanted: Wanted, tool: Tool) -> Columns:
    """Give each role its column."""
    casting = _Casting(survey, wanted)
    casting.follow(tool)
    if across := _across(survey, casting):
        return across
    casting.guess_places()
    if casting.is_open("weights") and not casting.share:
        casting.give("weights", _only(casting.free(), headings.ROLES["weights"], "weights"))
    casting.guess_sample()
    casting.guess_chromosome()
    if not casting.values and wanted.values is None:
        casting.guess_values()
    if not (values := casting.values):
        raise ValueError(
            f"no column of values was found among {listing(survey.names)}; use the values option"
        )
    casting.guess_extras()
    described = bool(survey.file_name or tool.name) and headings.is_description(values[0])
    roles: dict[str, Any] = casting.roles
    carried = dict.fromkeys([*casting.carried, *casting.totals])
    columns = Columns(
        values,
        **roles,
        share=casting.share,
        pair=casting.pair,
        carried=[name for name in carried if name in survey.numeric],
        carried_texts=[name for name in carried if name not in survey.numeric],
        tool=tool,
    )
    used = columns.used
    return replace(
        columns,
        nameless=len(values) == 1 and (casting.share is not None or (wanted.values is None and described)),
        unused=[
            name
            for name in survey.names
            if name not in used and name in survey.numeric and name.strip("_") and any(survey.preview(name))
        ],
        rivals=[] if tool.name else [name for name in casting.rivals if name not in used],
    )
