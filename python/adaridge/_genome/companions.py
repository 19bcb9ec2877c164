"""What goes with a sample: its allele fractions, its normal and covariates, from columns, tables or files."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import polars as pl

from adaridge._files import signals
from adaridge._files.content import display_name
from adaridge._files.vcf import Vcf
from adaridge._genome.chromosomes import COVARIATE, NORMAL
from adaridge._tables import advice, alleles, frames, matching, pairs, samples
from adaridge._tables.alleles import Sites
from adaridge._tables.columns import Purpose, Wanted
from adaridge._tables.headings import column_for, listing, sample_name
from adaridge._tables.samples import Batch
from adaridge._tables.scales import scale_of


def _listed(name: str, given: Any) -> list[Any]:
    sources = [] if given is None else list(given) if isinstance(given, list | tuple) else [given]
    for source in sources:
        if not isinstance(source, str | os.PathLike) and not frames.is_table(source):
            raise TypeError(
                f"{name} must be the name of a column, a table or a path, not {type(source).__name__}"
            )
    return sources


@contextmanager
def _naming(role: str, source: Any, purpose: Purpose) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        shown = display_name(source) if isinstance(source, str | os.PathLike) else "table"
        cause = str(error) if str(error).startswith(shown) else f"{shown}: {error}"
        raise ValueError(f"{role} {advice.for_companion(cause, purpose)}") from None


def _own(name: str, batches: list[Batch]) -> Batch:
    """The only sample of a source, or the one of this name. A heading may add what its column holds."""
    names = [batch.samples[0].name for batch in batches]
    for fits in (lambda other: len(names) == 1 or other == name, lambda other: alleles.is_of(name, other)):
        if len(found := [batch for batch, other in zip(batches, names, strict=True) if fits(other)]) == 1:
            return found[0]
    raise ValueError(f"there are several samples, and none is named {name!r}: {listing(names)}")


class Companions:
    """A lone source of ``baf`` or ``normal`` serves all samples, and those of a list serve one each."""

    def __init__(
        self,
        baf: Any = None,
        normal: Any = None,
        covariates: Any = None,
        baf_sample: str | None = None,
        baf_normal: str | None = None,
        decimal: str | None = None,
    ) -> None:
        self._sources = {"baf": _listed("baf", baf), NORMAL: _listed("normal", normal)}
        self._covariates, self._decimal = _listed("each of the covariates", covariates), decimal
        self._baf_sample, self._baf_normal = baf_sample, baf_normal
        if not self._sources["baf"] and (baf_sample, baf_normal) != (None, None):
            raise ValueError("baf_sample and baf_normal name columns of the alleles, and so need baf")
        self._loaded: dict[tuple[int, str, tuple[str, ...]], list[Batch] | Vcf] = {}
        self._served: dict[tuple[int, str], str] = {}
        self._count = 0

    @property
    def _all(self) -> list[Any]:
        return [*self._sources["baf"], *self._sources[NORMAL], *self._covariates]

    @property
    def files(self) -> list[str]:
        return [own for own in self._all if isinstance(own, str) and os.path.isfile(own)]

    def wanted(self, wanted: Wanted) -> Wanted:
        """With the columns that the table of the samples must bring along, if it has them."""
        names = [own for own in [*self._all, self._baf_normal] if isinstance(own, str)]
        in_table = [own for own in self._sources["baf"] if isinstance(own, str)]
        return replace(wanted, carried=names, alleles=in_table)

    def _source(self, role: str) -> Any:
        sources = self._sources[role]
        if 1 < len(sources) <= self._count:
            raise ValueError(f"{role} was given {len(sources)} times, but there are more samples")
        return sources[self._count if len(sources) > 1 else 0] if sources else None

    def finish(self) -> None:
        """Once all samples have their companions."""
        self._loaded.clear()
        for role, sources in self._sources.items():
            if len(sources) > max(self._count, 1):
                raise ValueError(f"{role} was given {len(sources)} times, but there are fewer samples")

    def _load(
        self, source: Any, purpose: Purpose, keep: bool = True, preferred: tuple[str, ...] = ()
    ) -> list[Batch] | Vcf:
        if found := self._loaded.get((id(source), purpose, preferred)):
            return found
        named = self._baf_sample if purpose == "alleles" else None
        carried = [self._baf_normal] if self._baf_normal else []
        wanted = Wanted(named, carried=carried, purpose=purpose, preferred=preferred, companion=True)
        if not isinstance(source, str | os.PathLike):
            frame = frames.as_frame(source, wanted)
            found = samples.batches_of(frame, samples.columns_of(frame, wanted), "sample")
        elif source != "-" and not os.path.exists(source):
            raise ValueError(
                "there is no such column or file (read_signal keeps further columns only if asked to)"
            )
        else:
            found = signals.read_any(source, wanted, self._decimal)
        found = found if isinstance(found, Vcf) else [one for batch in found for one in batch.apart()]
        if keep:
            self._loaded[id(source), purpose, preferred] = found
        return found

    def _tracks(
        self, batch: Batch, source: Any, purpose: Purpose, choose: Callable[[list[Batch]], list[Batch]]
    ) -> list[tuple[samples.Label, pl.Series]]:
        """The values of a source at the rows of a sample."""
        if (name := _column(batch, source)) is not None:
            return [(samples.Label(name, scale_of(name)), frames.as_numbers(batch.carried[name]))]
        if purpose == "signal":
            found = self._load(source, purpose, len(self._sources[NORMAL]) == 1, _headings_like(batch))
        else:
            found = self._load(source, purpose)
        assert not isinstance(found, Vcf)
        return [(own.samples[0], matching.at_bins(batch.rows, own.rows)) for own in choose(found)]

    def _serve(self, source: Any, column: str, sample: str) -> None:
        if (other := self._served.setdefault((id(source), column), sample)) != sample:
            raise ValueError(
                f"the same alleles would serve {other!r} and {sample!r}; give baf once for each sample"
            )

    def _sites(self, batch: Batch, source: Any) -> Sites:
        name, lead = batch.samples[0].name, _column(batch, source)
        if lead is None:
            found = self._load(source, "alleles", keep=len(self._sources["baf"]) == 1)
            if isinstance(found, Vcf):
                tumour, normal = found.roles(name, self._baf_sample, self._baf_normal)
                self._serve(source, tumour, name)
                return found.sites(tumour, normal)
            batch = _own(name, found)
            self._serve(source, batch.samples[0].name, name)
            lead = pairs.ALT if batch.paired else batch.samples[0].heading
        elif not batch.long:
            self._serve(source, lead, name)
        frame = batch.carried
        if lead not in frame.columns:
            frame = pl.DataFrame([*frame, batch.rows["value"].alias(lead)])
        genotype = self._baf_normal and column_for(self._baf_normal, frame.columns, name)
        if self._baf_normal and not genotype:
            raise ValueError(f"there is no column {self._baf_normal!r} for baf_normal")
        return alleles.sites_of(batch.rows, frame, alleles.columns_around(lead, frame, genotype))

    def _attached(self, batch: Batch) -> Batch:
        baf, normal, covariates = self._source("baf"), self._source(NORMAL), self._covariates
        if batch.paired:
            batch = replace(batch, long=True)
            baf, normal = pairs.ALT if baf is None else baf, pairs.NORMAL if normal is None else normal
            covariates = covariates or [name for name in batch.carried.columns if name == pairs.GC]
        (label,), columns, notes, sites = batch.samples, {}, [], None
        if normal is not None:
            with _naming(NORMAL, normal, "signal"):
                ((own, columns[NORMAL]),) = self._tracks(
                    batch, normal, "signal", lambda found: [_own(label.name, found)]
                )
            batch = replace(batch, normal_scale=own.scale)
            notes.append(
                f"normal {own.name!r}" + f" (column {own.heading!r})" * (own.heading.lower() == "depth")
            )
        names = []
        for source in covariates:
            with _naming(COVARIATE, source, "covariates"):
                for own, values in self._tracks(batch, source, "covariates", list):
                    names.append(own.name)
                    columns[f"{COVARIATE} {len(names)}"] = _without_gaps(values)
        notes += [f"covariate{'s' * (len(names) > 1)} {listing(names)}"] if names else []
        if baf is not None:
            with _naming("baf", baf, "alleles"):
                sites = self._sites(batch, baf)
        self._count += 1
        label = replace(label, notes=(*label.notes, *notes))
        rows = batch.rows.with_columns(**columns)
        return replace(batch, samples=[label], rows=rows, sites=sites, carried=pl.DataFrame())

    def attach(self, batches: Sequence[Batch]) -> list[Batch]:
        """The batches with their companions, and then with one sample each."""
        if not self._all and not any(batch.paired for batch in batches):
            return list(batches)
        return [self._attached(one) for batch in batches for one in batch.apart()]


def _headings_like(batch: Batch) -> tuple[str, ...]:
    """Those under which a normal with several columns would hold the same kind of values as this sample."""
    (label,), values = batch.samples, batch.rows["value"].drop_nans()
    same = (label.heading,) if label.scale and sample_name(label.heading) is None else ()
    counts = label.scale is None and ((values >= 0) & (values % 1 == 0)).all()
    return (*same, "depth") if counts or label.scale == "depth" else same


def _column(batch: Batch, source: Any) -> str | None:
    return (
        column_for(source, batch.carried.columns, batch.samples[0].name) if isinstance(source, str) else None
    )


def _without_gaps(values: pl.Series) -> pl.Series:
    """HMMcopy's tracks have -1 where the sequence is unknown, and no other negative value."""
    negative = values.filter(values < 0)
    return values.set(values == -1, None) if len(negative) and (negative == -1).all() else values
