import numpy as np
import pandas as pd
import polars as pl
import pytest
from adaridge._tables.encoding import Encoding
from numpy.testing import assert_array_equal


@pytest.fixture
def frame(rng):
    return pl.DataFrame(
        {
            "site": rng.choice(["west", "north", "east"], 30),
            "dose": rng.standard_normal(30),
            "smokes": rng.random(30) < 0.5,
            "grade": pl.Series(rng.choice(["low", "high"], 30)).cast(pl.Enum(["low", "high", "unseen"])),
        }
    )


def test_the_design_is_that_of_pandas(frame):
    encoding = Encoding.of(frame)
    assert encoding.names == ["site[north]", "site[west]", "dose", "smokes", "grade[high]"]
    assert encoding.sources == ["site", "site", "dose", "smokes", "grade"]
    dummies = pd.get_dummies(pd.DataFrame(frame.to_dict(as_series=False)))
    expected = dummies[["site_north", "site_west", "dose", "smokes", "grade_high"]]
    assert_array_equal(encoding.matrix(frame), expected.to_numpy(float))


def test_levels_are_remembered(frame):
    encoding, west = Encoding.of(frame), frame["site"] == "west"
    assert_array_equal(encoding.matrix(frame.filter(west)), encoding.matrix(frame)[west.to_numpy()])
    gaps = encoding.matrix(frame.with_columns(site=None))
    assert np.isnan(gaps).all(axis=0).tolist() == [True, True, False, False, False]
    with pytest.raises(ValueError, match="'site' holds 'south', but its levels are 'east', 'north', 'west'"):
        encoding.matrix(frame.with_columns(site=pl.lit("south")))
