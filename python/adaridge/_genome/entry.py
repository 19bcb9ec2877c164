"""Segmentation of samples along a genome."""

from collections.abc import Sequence
from typing import Any

from adaridge import _checks
from adaridge._cluster import check_client
from adaridge._genome.cohort import segment_batches
from adaridge._genome.companions import Companions
from adaridge._genome.options import Options
from adaridge._genome.result import GenomeSegmentation
from adaridge._models.criteria import Penalty
from adaridge._plugins.interfaces import Contrast
from adaridge._tables import columns, frames, samples
from adaridge._warnings import warn


def segment_genome(
    table: Any,
    *,
    values: str | Sequence[str] | None = None,
    chromosome: str | None = None,
    position: str | None = None,
    start: str | None = None,
    end: str | None = None,
    weights: str | None = None,
    sample: str | None = None,
    baf: Any = None,
    baf_sample: str | None = None,
    baf_normal: str | None = None,
    normal: Any = None,
    covariates: Any = None,
    joint: bool = False,
    penalty: Penalty = "auto",
    sigma: float | None = None,
    method: str = "refined",
    contrast: str | Contrast | None = None,
    min_size: int = 1,
    n_segments: int | None = None,
    clip_outliers: bool | None = None,
    min_jump: float | str | None = None,
    max_gap: int | None = None,
    level: str = "mean",
    n_threads: int | None = None,
    client: Any = None,
) -> GenomeSegmentation:
    """Segment each chromosome of each sample, with noise and penalty pooled over the sample.

    Rows may come in any order. Rows with a missing or infinite value, a missing place or a weight of
    zero are skipped and counted. Rows that start at the same base stay in one segment.

    Parameters
    ----------
    table : polars.DataFrame, pandas.DataFrame or dict of columns
        Wide, with one column a sample, or long, with a column of sample names. `read_signal` gives one.
    values : str or list of str, optional
        The columns to segment. Like the next six, they are guessed from the names if not given.
    chromosome : str, optional
        Without such a column, the table is one chromosome named ``"signal"``.
    position : str, optional
        1-based positions. Without these or intervals, rows are numbered.
    start, end : str, optional
        0-based, half-open intervals. If each row ends where it starts, they are 1-based positions.
    weights : str, optional
        A point's variance is ``sigma**2 / weight``.
    sample : str, optional
        The sample names of a long table.
    baf : str, table or path, optional
        Allele fractions or counts, which share the breakpoints: a column, a table of sites, or a file such
        as a VCF. NaN marks a site that is not informative. A list has one for each sample.
    baf_sample, baf_normal : str, optional
        The tumour's and the normal's column in the source of ``baf``, where their names do not tell.
    normal : str, table or path, optional
        A matched normal or a reference, on the same bins. The levels are then log ratios to it, centred
        on the usual level. A list has one for each sample.
    covariates : list of str, table or path, optional
        Tracks such as GC content and mappability, whose smooth effects are fitted with the levels.
    joint : bool
        Give all samples the same breakpoints, as for those of one patient.
    penalty : float, str or criterion
        As in `segment`, with n the sample's number of points. Under ``"auto"``, counts and depths are
        searched on a scale that evens out their noise, unless ``sigma`` is given.
    sigma, method, min_size, clip_outliers, n_threads
        As in `segment`.
    contrast : str or Contrast, optional
        The loss that places the breakpoints, with any scale pooled over the sample. By default it is
        Gaussian, and binomial for a table of ``successes`` and ``trials``. The reported means are always
        the weighted means of the values, but for lone log ratios that stand for no coverage.
    n_segments : int, optional
        Cut each chromosome, or each part between large gaps, into this many segments, or into as
        many as its points allow.
    min_jump : float or str, optional
        The smallest step worth reporting: in the units of the segments' ``mean``, or like ``"2sd"`` in
        standard deviations of a single point. A step in ``baf`` counts too: from that many standard
        deviations of a site, or under a number from 0.05.
    max_gap : int, optional
        End a segment wherever more than this many bases lie between two usable points.
    level : {"mean", "median"}
        ``"median"`` adds each segment's weighted median, which files and plots then show as its level.
    client : distributed.Client, optional
        Spread the samples over this Dask cluster. Each then runs on ``n_threads`` threads, by default 1.

    Returns
    -------
    GenomeSegmentation

    Examples
    --------
    >>> import adaridge as ar
    >>> table = {"chr": ["X"] * 6, "pos": [10, 20, 30, 40, 50, 60], "log2": [0, 0, 0, 1, 1, 1]}
    >>> ar.segment_genome(table).segments.select("start", "end", "mean").rows()
    [(9, 30, 0.0), (39, 60, 1.0)]
    """
    options = Options.checked(
        penalty, sigma, method, contrast, min_size, n_segments, clip_outliers, max_gap, level, joint, min_jump
    )
    threads = _checks.threads(n_threads)
    if client is not None:
        check_client(client)
        threads = 1 if n_threads is None else threads
    companions = Companions(baf, normal, covariates, baf_sample, baf_normal)
    wanted = companions.wanted(columns.Wanted(values, chromosome, position, start, end, weights, sample))
    frame = frames.as_frame(table, wanted)
    roles = samples.columns_of(frame, wanted)
    if roles.rivals:
        warn(roles.doubt(), UserWarning)
    batches = companions.attach(samples.batches_of(frame, roles, "sample"))
    companions.finish()
    return segment_batches(batches, options, threads, client=client)
