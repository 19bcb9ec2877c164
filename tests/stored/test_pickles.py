"""What earlier releases pickled still opens whole, and what is pickled today names only public classes."""

import dataclasses
import inspect
import io
import pickle

import adaridge as ar
import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from stored.results import CLASSES, COUNTS, FOLDER, SAMPLES, TIMES, X, Y

pytest.importorskip("numpy._core", reason="NumPy before 1.26.1 cannot read the arrays of NumPy 2")

RESPONSES = {"cox": TIMES, "binomial": CLASSES}


class Reader(pickle.Unpickler):
    """Loads a pickle, and notes the modules and classes that it names."""

    def __init__(self, data):
        super().__init__(io.BytesIO(data))
        self.named = {}
        self.content = self.load()

    def find_class(self, module, name):
        self.named[f"{module}.{name}"] = found = super().find_class(module, name)
        return found


def stored_files():
    return [Reader(path.read_bytes()) for path in sorted(FOLDER.glob("*.pickle"))]


def stored(name):
    (sample,) = (file.content[name] for file in stored_files() if name in file.content)
    return sample


def test_every_public_class_has_a_stored_sample():
    public = [getattr(ar, name) for name in {*ar.__all__, *ar._LAZY}]
    public += [getattr(ar.simulate, name) for name in ar.simulate.__all__]
    classes = {kind for kind in public if inspect.isclass(kind) and not inspect.isabstract(kind)}
    assert {ar.Selection, ar.AdaptiveRidgeRegressor, ar.simulate.Signal} <= classes
    missing = classes - {kind for file in stored_files() for kind in file.named.values()}
    assert not missing, "tests/stored/results.py says how to add a sample"


def test_the_stored_samples_are_the_listed_ones():
    assert sorted(name for file in stored_files() for name in file.content) == sorted(SAMPLES)


def attributes(sample):
    """Reads every field and property, and gives the public ones."""
    properties = inspect.getmembers(type(sample), lambda member: isinstance(member, property))
    names = [own.name for own in dataclasses.fields(sample)] + [name for name, _ in properties]
    values = {name: getattr(sample, name) for name in names}
    return {name: value for name, value in values.items() if name[0] != "_"}


def first_words(text):
    return [line.split()[:1] for line in text.splitlines()]


def uses(sample, folder):
    """What a user can get out of a sample, by the name of the use."""
    found = attributes(sample) if dataclasses.is_dataclass(sample) else {}
    # Of a search's result only the answer is kept: its noise, price and path may improve between releases.
    if isinstance(sample, ar.Segmentation):
        found = {"breakpoints": sample.breakpoints, "fitted": sample.fitted()}
    elif isinstance(sample, ar.Selection):
        found = {"predict": sample.predict(X), "summary": first_words(sample.summary())}
    elif isinstance(sample, ar.SelectionPath):
        found = {"best": sample.coefficients[np.argmin(sample.criterion)]}
    elif isinstance(sample, ar.GenomeSegmentation):
        found = {}
        for form in ["seg", "bedgraph", "tsv", "cns"][: 4 if sample.samples.height == 1 else 3]:
            sample.write(folder / f"out.{form}")
            rows = [line.split("\t") for line in (folder / f"out.{form}").read_text().splitlines()]
            # The intervals came after the first release.
            width = rows[0].index("start_low") if "start_low" in rows[0] else None
            found[form] = [cell(word) for row in rows for word in row[:width]]
    elif isinstance(sample, ar.Genotypes):
        found = {"snps": sample.snps.rows(), "samples": sample.samples.rows()}
    elif isinstance(sample, ar.PenaltyMatrix):
        found["build"] = sample.build(4).toarray()
    elif isinstance(sample, BaseException):
        found["args"] = sample.args
    elif isinstance(sample, ar.AdaptiveRidgeRegressor | ar.AdaptiveRidgeClassifier):
        found["parameters"] = sample.get_params()
        if hasattr(sample, "result_"):
            found |= {"predict": sample.predict(X).tolist(), "result": sample.result_}
        y = CLASSES if isinstance(sample, ar.AdaptiveRidgeClassifier) else Y
        found["refitted"] = sample.fit(X, y).coef_
    elif isinstance(sample, ar.Contrast):
        y = RESPONSES.get(sample.name, COUNTS)
        if sample.name in ("multinomial", "mean_variance"):
            y = np.repeat(list("cab"), 20) if sample.name == "multinomial" else y
            return {"objective": ar.segment(y, contrast=sample).objective}
        found["objective"] = ar.select(X[:, 2:3], y, contrast=sample).objective
    elif callable(sample):
        found["charge"] = sample(3, 100, 20)
    assert found, f"no use of a {type(sample).__name__} is known"
    return found


def cell(word):
    try:
        return float(word)
    except ValueError:
        return word


def assert_alike(old, new, folder, where):
    if isinstance(new, float | np.ndarray):
        assert_allclose(old, new, atol=1e-4, err_msg=where)
    elif new is None or isinstance(new, int | str | type):
        assert old == new, where
    elif isinstance(new, list | tuple):
        for pair in zip(old, new, strict=True):
            assert_alike(*pair, folder, where)
    elif isinstance(new, dict):
        for key in new:
            assert_alike(old[key], new[key], folder, f"{where}.{key}")
    else:
        assert type(old) is type(new), where
        assert repr(old)
        assert_alike(uses(old, folder), uses(new, folder), folder, where)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_stored_sample_works_like_a_new_one(name, tmp_path):
    old, new = stored(name), SAMPLES[name]()
    if name == "summary":
        old, new = first_words(old), first_words(new)
    if hasattr(old, "plot") and not isinstance(old, ar.Genotypes):
        figure = old.plot().figure
        assert figure.axes[0].has_data()
        pyplot.close(figure)
    assert_alike(old, new, tmp_path, name)


@pytest.mark.parametrize("name", SAMPLES)
def test_new_pickles_name_no_private_module(name):
    for sample in (SAMPLES[name](), stored(name)):
        named = Reader(pickle.dumps(sample)).named
        assert [path for path in named if path.startswith("adaridge.") and "._" in path] == []


def test_stored_results_hold_what_was_planted(tmp_path):
    assert_allclose(stored("selection").path.coefficients[0, 2], 3, atol=0.1)
    assert "x2" in stored("selection").summary()
    assert stored("cohort").samples.select("sample", "n_segments").rows() == [("A", 3), ("B", 3)]
    stored("genome").write(tmp_path / "old.cns")
    assert (tmp_path / "old.cns").read_text().splitlines()[2].startswith("1\t20\t30\t-\t")
    stored("genome with genes").write(tmp_path / "old.cns")
    assert (tmp_path / "old.cns").read_text().splitlines()[2].startswith("1\t2000\t3000\tC,D\t")


def test_survival_curves_need_a_fit_that_kept_its_baseline():
    old, new = stored("stratified selection"), SAMPLES["stratified selection"]()
    assert_allclose(*(fit.predict_survival(X, [1], strata="X") for fit in (old, new)), atol=1e-4)
    with pytest.raises(ValueError, match="fit it again"):
        stored("cox selection").predict_survival(X, [1])


def test_a_genome_that_was_stored_without_scales_can_be_written(tmp_path):
    genome = SAMPLES["genome"]()
    genome.write(tmp_path / "new.seg")
    del vars(genome)["_scales"]
    pickle.loads(pickle.dumps(genome)).write(tmp_path / "old.seg")
    assert (tmp_path / "old.seg").read_text() == (tmp_path / "new.seg").read_text()
