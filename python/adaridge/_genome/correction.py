"""The points of a sample, less what its normal and its covariates explain."""

from dataclasses import replace

import numpy as np

from adaridge._checks import Floats
from adaridge._genome.chromosomes import NORMAL, Points
from adaridge._genome.options import Options
from adaridge._genome.stretches import usual
from adaridge._segmentation.effects import Measured, explain
from adaridge._segmentation.problem import Track
from adaridge._tables.scales import Scale
from adaridge._warnings import warn

# A bin cannot be measured if fewer reads are expected there than this share of the usual, as in CNVkit.
_LEAST_SHARE = 1 / 32
# The logs of a tumour's and a normal's depths lie closer than this.
_FARTHEST_LOGS = 5.0
_ROWS_SEEN = 100_000


def _are_linear(scale: Scale | None, values: Floats) -> bool | None:
    """None if nothing tells."""
    if scale in ("log2", "log10") or values.min() < 0:
        return False
    return True if scale is not None or not (values[:_ROWS_SEEN] % 1).any() else None


def _median(values: Floats) -> float:
    return float(np.median(values[:: len(values) // _ROWS_SEEN + 1])) if len(values) else 0.0


def _is_linear(points: Points) -> bool:
    (sample,), normal = points.batch.samples, points.companions.get(NORMAL)
    if sample.scale == "share":
        raise ValueError("a normal and covariates correct depths or log ratios, and these are shares")
    own = _are_linear(sample.scale, points.values)
    if normal is None:
        return own is not False
    other = _are_linear(points.batch.normal_scale, normal)
    if None in (own, other) and abs(_median(normal) - _median(points.values)) < _FARTHEST_LOGS:
        return False not in (own, other)
    if (own is False) != (other is False):
        kinds = ["logs", "depths"] if own is False else ["depths", "logs"]
        raise ValueError(
            f"{sample.name!r} seems to hold {kinds[0]}, but its normal {kinds[1]}; both must be on one "
            f"scale. Give a normal of {kinds[0]}, or name the sample's {kinds[1]} with the values option"
        )
    return own is not False


def _in_one_base(points: Points) -> Points:
    """With the logs of the normal in the base of the sample's."""
    (sample,), other = points.batch.samples, points.batch.normal_scale
    if NORMAL not in points.companions or (sample.scale == "log10") == (other == "log10"):
        return points
    if "log2" not in (sample.scale, other):
        warn(
            f"of {sample.name!r} and its normal, only one is headed log10, and both were taken as such; "
            "if the other holds log2 ratios, head it log2",
            UserWarning,
        )
        return points
    normal = points.companions[NORMAL] * (np.log2(10) if other == "log10" else np.log10(2))
    sample = replace(sample, notes=(*sample.notes, f"the normal's {other} converted to {sample.scale}"))
    batch = replace(points.batch, samples=[sample], normal_scale=sample.scale)
    return replace(points, batch=batch, companions={**points.companions, NORMAL: normal})


def _measurable(points: Points, linear: bool) -> Points:
    if (normal := points.companions.get(NORMAL)) is None:
        return points
    if linear:
        return points.subset(normal > _LEAST_SHARE * _median(normal[normal > 0]))
    log = np.log10 if points.batch.normal_scale == "log10" else np.log2
    return points.subset(normal > _median(normal) + log(_LEAST_SHARE))


def _noted(points: Points, count: int) -> Points:
    (sample,) = points.batch.samples
    note = [f"{count:,} bin{'s' * (count > 1)} that cannot be measured left out"] if count else []
    sample = replace(sample, notes=(*sample.notes, *note))
    return replace(points, batch=replace(points.batch, samples=[sample]), companions={})


def corrected(points: Points, options: Options, threads: int) -> Points:
    """Against a normal, depths become ratios, and ratios are centred."""
    if not points.companions:
        return points
    measured, has_normal = int(points.batch.rows["value"].is_finite().sum()), NORMAL in points.companions
    linear = len(points.values) > 0 and _is_linear(points)
    points = _measurable(points if linear else _in_one_base(points), linear)
    if not len(points.values):
        return _noted(points, measured)
    link = "identity" if options.contrast.noise_parameter else options.contrast._link
    if link != "identity" and not (linear and link == "log"):
        raise ValueError(
            f"a normal and covariates do not work with the {options.contrast.name} contrast on these values; "
            "they need a loss of the residual, or depths and a loss with the log link"
        )
    covariates = [own for name, own in points.companions.items() if name != NORMAL]
    signal = Measured(
        points.values, points.weights, points.bounds, points.companions.get(NORMAL), covariates, linear
    )
    expected, level, weights = explain(signal, threads)
    if points.weights is not None:
        weights *= points.weights / (usual(points.weights) if points.batch.weighted_by_length else 1.0)
    kept = expected > _LEAST_SHARE if linear and not has_normal else None
    if has_normal:
        expected = expected * level if linear else expected + level
    points = replace(
        points,
        batch=replace(points.batch, weighted_by_length=False),
        values=points.values / expected if linear else points.values - expected,
        weights=weights,
        depth=points.values if points.depth is None and linear and has_normal else points.depth,
        companions={},
        ratios=linear,
        in_log2=linear and has_normal,
        counts=Track(points.values, points.weights, np.log(expected)) if link == "log" else None,
    )
    points = points if kept is None else points.subset(kept)
    return _noted(points, measured - (len(points.values) if points.rows is None else int(points.rows.sum())))
