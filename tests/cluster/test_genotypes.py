import adaridge as ar
import numpy as np
from numpy.testing import assert_allclose


def test_workers_map_the_files_themselves(client, rng, tmp_path):
    drawn = ar.simulate.genotypes(301, 400, 3, heritability=0.5, missing=0.03, prefix=tmp_path / "a", seed=0)
    genotypes, y = ar.read_plink(tmp_path / "a", samples=np.arange(2, 301)), drawn.y[2:]
    options = {"covariates": rng.normal(size=299), "credible_level": 0.95}
    blocks = genotypes.to_dask(150)
    fit = ar.select(blocks, y, **options)
    assert genotypes._packed._counts is None, "the client read the calls"
    local = ar.select(genotypes, y, **options)
    assert len(local.support) == 3
    assert_allclose(fit.coef, local.coef, atol=1e-9)
    assert_allclose(fit.inclusion, local.inclusion, atol=1e-9)
    assert_allclose(blocks.map_blocks(np.asarray).compute(), np.asarray(genotypes))
    predictions = [fit.predict(X, covariates=options["covariates"]) for X in (blocks.persist(), genotypes)]
    assert_allclose(*predictions)
