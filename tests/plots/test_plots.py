import io

import adaridge as ar
import matplotlib
import numpy as np
import pandas as pd
from numpy.testing import assert_array_equal

matplotlib.use("Agg")


def test_a_path_shows_the_selected_names_as_text():
    sim = ar.simulate.regression(200, 3, 2, seed=1)
    figure = ar.select(pd.DataFrame(sim.X, columns=["_a", "b", r"$\nope$"]), sim.y).plot()
    figure.savefig(io.BytesIO())
    assert {text.get_text() for text in figure.axes[0].get_legend().get_texts()} == {"_a", r"$\nope$"}


def test_a_segmentation_shows_its_means_over_a_sample_of_its_points():
    y = ar.simulate.steps(50_000, 3, seed=1).y
    found = ar.segment(y)
    points, means = found.plot().lines
    assert_array_equal(points.get_ydata(), y[points.get_xdata()])
    assert_array_equal(means.get_ydata()[::2], found.means)
    assert len(found.plot(y).lines[0].get_xdata()) == 50_000


def test_joint_signals_and_images_are_drawn(rng):
    y = rng.standard_normal((20, 3))
    assert len(ar.segment(y).plot().lines) == 6
    assert np.shape(ar.segment(y, D="grid").plot().images[0].get_array()) == (20, 3)
