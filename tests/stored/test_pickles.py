"""What earlier releases pickled still opens whole."""

import dataclasses
import pickle
from pathlib import Path

import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from stored.results import X, results


@pytest.mark.parametrize("release", ["0.1.0"])
def test_stored_results_open_whole(release, tmp_path):
    pytest.importorskip("numpy._core", reason="NumPy before 1.26.1 cannot read the arrays of NumPy 2")
    old, new = pickle.loads(Path(__file__).with_name(f"{release}.pickle").read_bytes()), results()
    for name, result in old.items():
        assert type(result) is type(new[name])
        if dataclasses.is_dataclass(result):
            assert [own.name for own in dataclasses.fields(result) if not hasattr(result, own.name)] == []
        if hasattr(result, "plot"):
            pyplot.close(result.plot().figure)
    for name in ["steps", "counts", "kinks"]:
        assert_allclose(old[name].fitted(), new[name].fitted(), atol=1e-6)
    assert_allclose(old["selection"].predict(X), new["selection"].predict(X), atol=1e-4)
    assert_allclose(old["selection"].path.coefficients[0, 2], 3, atol=0.1)
    assert "x2" in old["selection"].summary()
    assert_array_equal(old["matrix"].build(4).toarray(), new["matrix"].build(4).toarray())
    old["genome"].write(tmp_path / "old.cns")
    assert (tmp_path / "old.cns").read_text().splitlines()[2].startswith("1\t20\t30\t-\t")


def test_a_genome_that_was_stored_without_scales_can_be_written(tmp_path):
    genome = results()["genome"]
    genome.write(tmp_path / "new.seg")
    del vars(genome)["_scales"]
    pickle.loads(pickle.dumps(genome)).write(tmp_path / "old.seg")
    assert (tmp_path / "old.seg").read_text() == (tmp_path / "new.seg").read_text()
