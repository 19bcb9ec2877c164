import io

import adaridge as ar
import matplotlib.pyplot as plt
import numpy as np
import pytest


@pytest.fixture(autouse=True)
def _without_a_display():
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.mark.parametrize("n", [400, 200_000])
def test_shows_means_and_names_as_they_are(n, rng):
    name = r"$\nonsense_{$"
    y = np.repeat([0, 1, 1, -1], n // 4) + 0.1 * rng.standard_normal(n)
    result = ar.segment_genome({"chr": np.repeat(["chr1", name], n // 2), name: y})
    figure = result.plot()
    figure.savefig(io.BytesIO(), format="png")
    (axes,) = figure.axes
    assert [label.get_text() for label in axes.get_xticklabels()] == ["1", name]
    assert axes.get_title("left") == f"{name}: 4 segments"
    assert axes.lines[-1].get_ydata()[::3].tolist() == result.segments["mean"].to_list()
    assert len(axes.images) == (n > 400)


def test_one_panel_for_each_sample_asked_for():
    result = ar.segment_genome({"a": [1.0], "b": [0.0], "c": [2.0]})
    assert [len(result.plot(samples).axes) for samples in [None, "a", ["c", "b"]]] == [3, 1, 2]
    with pytest.raises(ValueError, match="no sample 'd'"):
        result.plot("d")


def test_a_segment_narrower_than_a_pixel_shows(rng):
    y = 0.1 * rng.standard_normal(200_000)
    y[100_000:100_002] = -5
    figure = ar.segment_genome({"value": y}).plot()
    figure.canvas.draw()
    pixels = np.asarray(figure.canvas.buffer_rgba()).astype(int)
    orange = pixels[..., 0] - pixels[..., 2] > 150
    assert orange[3 * len(orange) // 4 :].any()
