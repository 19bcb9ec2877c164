"""The way from PLINK files to genotypes."""

from collections.abc import Iterable
from typing import Any

from adaridge._files import plink
from adaridge._files.content import Path
from adaridge._genome.genotypes import Genotypes


def read_plink(
    prefix: Path | Iterable[Path],
    *,
    samples: Any = None,
    snps: Any = None,
    region: str | Iterable[str] | None = None,
    min_maf: float = 0.0,
    max_missing: float = 1.0,
    n_threads: int | None = None,
) -> Genotypes:
    """Open a PLINK 1 set as a design for `select`, mapped and packed at two bits a call.

    Parameters
    ----------
    prefix : path or list of paths
        The name of a .bed, .bim and .fam without the extension. Several sets of the same people, such as
        one for each chromosome, are joined; a pattern such as ``"chr*"`` names them too.
    samples : sequence, optional
        The people to keep, in this order: IDs as text, ``(family, person)`` pairs, indices or a mask.
    snps : sequence, optional
        The SNPs to keep, in this order: names, indices or a mask.
    region : str or list of str, optional
        A chromosome, or a part of one as in ``"6:25,000,000-34,000,000"``, both ends included.
    min_maf : float
        The least frequency of the rarer allele among the people who are kept.
    max_missing : float
        The largest share of missing calls among them.
    n_threads : int, optional
        For counting the calls, as in `select`.

    Returns
    -------
    Genotypes
    """
    whole = Genotypes(*plink.read_sets(plink.prefixes_of(prefix)))
    return whole.filter(
        samples=samples,
        snps=snps,
        region=region,
        min_maf=min_maf,
        max_missing=max_missing,
        n_threads=n_threads,
    )
