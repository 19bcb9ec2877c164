"""Genotypes from PLINK files, with their SNPs and people."""

import math
from collections.abc import Callable, Iterable
from dataclasses import astuple
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from adaridge import _checks, _extras
from adaridge._checks import Floats, Indices
from adaridge._designs.packed import MappedFile, PackedMatrix
from adaridge._files import plink
from adaridge._files.content import decode
from adaridge._files.people import own_phenotypes
from adaridge._genome import choices
from adaridge._pickles import public
from adaridge._selection.result import Selection

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.figure import Figure

# Calls in one task on a cluster: 64 MB of a file, and a tenth of a second or more of work.
_CALLS_A_BLOCK = 1 << 28
_TEXT_FIELDS = {"chromosome": 0, "snp": 1, "effect_allele": -2, "other_allele": -1}


@public
class Genotypes:
    """A design of people by SNPs that stays in its files. `read_plink` makes one.

    An entry counts the .bim's first allele, and a missing call takes the SNP's mean over these people.
    ``genotypes[rows, columns]`` and ``numpy.asarray`` unpack entries as float64. A pickle holds the paths
    of the .bed files, and not their calls.

    Attributes
    ----------
    shape : tuple
        The numbers of people and of SNPs.
    """

    ndim = PackedMatrix.ndim
    dtype = PackedMatrix.dtype

    def __init__(self, _packed: PackedMatrix, _bims: list[plink.Bim], _fam: plink.Fam) -> None:
        self._packed, self._bims, self._fam = _packed, _bims, _fam
        self._names: tuple[str, ...] | None = None
        self.shape = _packed.shape

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each SNP."""
        if self._names is None:
            self._names = tuple(self._texts("snp"))
        return self._names

    @property
    def snps(self) -> "pl.DataFrame":
        """Each SNP's chromosome, name, position and alleles, effect allele's frequency and missing rate."""
        import polars as pl

        return pl.DataFrame(self._described())

    @property
    def samples(self) -> "pl.DataFrame":
        """Each person's ``fid``, ``iid``, ``sex`` and ``phenotype`` in the .fam; -9 and NA are null."""
        import polars as pl

        fam = self._fam
        families, people = zip(*fam.people, strict=True)
        sexes = [{"1": 1, "2": 2}.get(sex) for sex in fam.sexes]
        traits = own_phenotypes(fam)
        (name,) = traits.columns
        values = fam.phenotypes if traits.is_text(name) else pl.Series(traits.numbers(name), nan_to_null=True)
        columns = {
            "fid": families,
            "iid": people,
            "sex": pl.Series(sexes, dtype=pl.Int8),
            "phenotype": values,
        }
        return pl.DataFrame(columns)[self._packed.rows]

    def filter(
        self,
        *,
        samples: Any = None,
        snps: Any = None,
        region: str | Iterable[str] | None = None,
        min_maf: float = 0.0,
        max_missing: float = 1.0,
        n_threads: int | None = None,
    ) -> "Genotypes":
        """Keep some people and SNPs, without a copy of their calls.

        Parameters
        ----------
        samples, snps, region, min_maf, max_missing, n_threads
            As in `read_plink`.

        Returns
        -------
        Genotypes
        """
        least, most = (
            _checks.number("min_maf", min_maf, most=0.5),
            _checks.number("max_missing", max_missing, most=1),
        )
        packed, threads = self._packed, _checks.threads(n_threads)
        columns = (
            np.arange(self.shape[1])
            if snps is None
            else choices.snps(snps, self.shape[1], lambda: self.names)
        )
        if region is not None:
            columns = columns[
                choices.in_regions(region, self._texts("chromosome"), self._positions())[columns]
            ]
        packed = packed.with_columns(columns)
        if samples is not None:
            packed = packed.with_rows(choices.people(samples, [self._fam.people[row] for row in packed.rows]))
        if (least > 0 or most < 1) and 0 not in packed.shape:
            two, missing, one, none = packed.counts(threads).T.astype(np.int64)
            minor = (2 * np.minimum(two, none) + one) / np.maximum(2 * (two + one + none), 1)
            packed = packed.with_columns((minor >= least) & (missing / len(packed.rows) <= most))
        if 0 in packed.shape:
            raise ValueError(f"the filters leave {packed.shape[0]:,} people and {packed.shape[1]:,} SNPs")
        return Genotypes(packed, self._bims, self._fam)

    def to_dask(self, snps_per_block: int | None = None) -> Any:
        """Make a Dask array whose blocks the workers map from the same paths. It needs the extra ``dask``.

        The blocks stay packed. They serve `select` and `Selection.predict`; for other work, unpack them with
        ``map_blocks(numpy.asarray)``.

        Parameters
        ----------
        snps_per_block : int, optional
            By default as many as fill 64 MB of a file.

        Returns
        -------
        dask.array.Array
        """
        people, snps = self.shape
        size = math.ceil(_CALLS_A_BLOCK / people) if snps_per_block is None else snps_per_block
        starts = range(0, snps, _checks.integer("snps_per_block", size))
        blocks = [self._packed.with_columns(slice(start, start + starts.step)) for start in starts]
        name = f"genotypes-{np.random.default_rng().bytes(16).hex()}"
        graph = {
            (name, 0, place): (PackedMatrix.with_columns, block, slice(None))
            for place, block in enumerate(blocks)
        }
        chunks = ((people,), tuple(block.shape[1] for block in blocks))
        return _extras.require("dask.array", "dask").Array(graph, name, chunks, meta=np.empty((0, 0)))

    def plot(self, fit: Selection) -> "Figure":
        """Draw a Manhattan plot that marks the chosen SNPs and their sets. It needs the extra ``plot``.

        Parameters
        ----------
        fit : Selection
            From `select` on these genotypes, with a ``credible_level``.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return self._draw(fit, _extras.require("matplotlib.pyplot", "plot").figure)

    def _draw(self, fit: Selection, new_figure: Callable[..., "Figure"]) -> "Figure":
        from adaridge._plots import manhattan

        if fit.credible_sets is None or fit.scan is None:
            raise ValueError(
                "the plot needs a fit with credible sets; give select a credible_level, such as 0.95"
            )
        if len(fit.scan) != self.shape[1] or (fit.names is not None and fit.names != self.names):
            raise ValueError("the fit was not made on these SNPs")
        names = dict(zip(fit.support.tolist(), self._with_snps(fit.support).names, strict=True))
        scan = manhattan.Scan(self._texts("chromosome"), self._positions(), fit.scan, np.size(fit.intercept))
        return manhattan.draw(scan, names, fit.credible_sets, new_figure)

    def _with_snps(self, columns: Indices) -> "Genotypes":
        return Genotypes(self._packed.with_columns(columns), self._bims, self._fam)

    def _by_file(self, read: Callable[[plink.Bim, Indices], Any], dtype: type) -> NDArray[Any]:
        columns, first = self._packed.columns, 0
        values: NDArray[Any] = np.empty(len(columns), dtype)
        for bim in self._bims:
            own = (first <= columns) & (columns < first + len(bim.starts))
            values[own] = read(bim, columns[own] - first)
            first += len(bim.starts)
        return values

    def _texts(self, field: str) -> list[str]:
        def read(bim: plink.Bim, snps: Indices) -> list[str]:
            joined = decode(b"\n".join(bim.fields(snps, _TEXT_FIELDS[field])), quietly=True)
            return joined.split("\n")[: len(snps)]

        return list(self._by_file(read, object))

    def _positions(self) -> Indices:
        return self._by_file(plink.Bim.positions, np.int64)

    def _described(self) -> dict[str, Any]:
        chromosome, snp, *alleles = ((field, self._texts(field)) for field in _TEXT_FIELDS)
        rates = {
            "frequency": self._packed.frequencies(_checks.threads(None)),
            "missing": self._packed.missing_rates(),
        }
        return dict([chromosome, snp, ("position", self._positions()), *alleles]) | rates

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> Floats:
        parts = [
            slice(None) if part is ... else part for part in (key if isinstance(key, tuple) else (key, ...))
        ]
        if len(parts) != 2:
            raise IndexError(f"genotypes have two axes, not {len(parts)}")
        return self._packed[parts[0], parts[1]]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return self._packed.__array__(dtype, copy)

    def __repr__(self) -> str:
        return f"Genotypes of {self.shape[0]:,} people at {self.shape[1]:,} SNPs"

    def __getstate__(self) -> dict[str, Any]:
        packed = self._packed
        return {
            "beds": [(file.path, file.size) for file in packed.files],
            "bims": [astuple(bim) for bim in self._bims],
            "fam": tuple(vars(self._fam).values()),
            "rows": packed.rows,
            "columns": packed.columns,
            "counts": packed._counts,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        files, fam = tuple(MappedFile(*bed) for bed in state["beds"]), plink.Fam(*state["fam"])
        packed = PackedMatrix(files, len(fam.people), state["rows"], state["columns"], state["counts"])
        vars(self).update(vars(Genotypes(packed, [plink.Bim(*bim) for bim in state["bims"]], fam)))
