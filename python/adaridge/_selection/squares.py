"""Whether a matrix of correlations has lost its signs, as one of r squared has."""

import numpy as np

from adaridge._checks import Floats, Indices

# Columns are linked from this entry on, and their scores clash if this many standard deviations apart.
_LINKED, _CLASH = 0.5, 4.0
# Opposite effects make a few neighbours clash. Lost signs do so all over the region.
_FEWEST_CLASHES, _CLASHING_SHARE = 3, 0.1
# Entries of this size are sampling noise. Smaller ones are the zeros or the far tail of a model.
_NOISE = 1e-8, 0.01
# Noise dips to this share of what a path through the closest column gives. A model's decay does not.
_DIP = 0.25
_FEWEST_DIPS, _DIPPING_SHARE = 20, 0.02


def _scores_clash(R: Floats, z: Floats, partners: Indices) -> bool:
    columns = np.arange(len(z))
    links = R[columns, partners]
    linked = (links >= _LINKED) & ((partners[partners] != columns) | (columns < partners))
    apart = (z * z[partners] < 0) & ((z - z[partners]) ** 2 > _CLASH**2 * 2 * (1 - links))
    # One column with an effect may be the partner of a whole block, and counts once.
    clashes = len(np.unique(partners[linked & apart]))
    return bool(clashes >= max(_FEWEST_CLASHES, _CLASHING_SHARE * np.count_nonzero(linked)))


def _has_noise(R: Floats, partners: Indices) -> bool:
    """Noise around zero would have made some true correlations negative."""
    dips = sum(
        np.count_nonzero((row > _NOISE[0]) & (row < np.minimum(_NOISE[1], _DIP * row[partner] * R[partner])))
        for row, partner in zip(R, partners, strict=True)
    )
    return bool(dips >= max(_FEWEST_DIPS, _DIPPING_SHARE * R.size))


def sign_of_squares(R: Floats, z: Floats) -> str | None:
    """Why R should have negative entries, if it has none."""
    if len(z) < 2 or R.min() < 0:
        return None
    partners = np.array([np.where(np.arange(len(z)) == j, -1, row).argmax() for j, row in enumerate(R)])
    if _scores_clash(R, z, partners):
        return "the z-scores of linked columns differ in sign"
    return "many are mere noise around zero" if _has_noise(R, partners) else None
