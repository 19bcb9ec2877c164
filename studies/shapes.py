"""Noiseless broken lines and images, for the tests and the benchmarks."""

import numpy as np


def broken_line(n, kinks, rng):
    """A line through random heights, of standard deviation 3, at random places; and those places."""
    places = np.sort(rng.choice(np.arange(1, n - 1), kinks, replace=False))
    return np.interp(np.arange(n), [0, *places, n], rng.normal(0, 3, kinks + 2)), places


def patches(side, count, rng):
    """A square image of overlapping rectangles and ellipses, each of height 1 to 2 in either direction."""
    image, (rows, columns) = np.zeros((side, side)), np.ogrid[:side, :side]
    for index in range(count):
        centre, radii = rng.uniform(0, side, 2), rng.uniform(0.15, 0.6, 2) * side / count**0.5
        down, across = abs(rows - centre[0]) / radii[0], abs(columns - centre[1]) / radii[1]
        distance = np.hypot(down, across) if index % 2 else np.maximum(down, across)
        image[distance < 1] += rng.choice([-1, 1]) * rng.uniform(1, 2)
    return image
