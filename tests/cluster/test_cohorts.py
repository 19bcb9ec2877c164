"""`segment_genome` on a cluster gives what it gives in one process."""

import math
import os

import adaridge as ar
import distributed
import numpy as np
import pytest
from polars.testing import assert_frame_equal


@pytest.fixture
def cohort(rng):
    """More samples than the cluster is given at once."""
    table = {"chromosome": np.repeat(["1", "2", "X"], 400), "position": np.tile(np.arange(1, 401) * 100, 3)}
    table |= {f"patient{i}": ar.simulate.steps(1200, 4, seed=rng).y for i in range(13)}
    table["patient3"][:400] = np.nan
    return table


def assert_same(found, expected):
    assert_frame_equal(found.segments, expected.segments, check_exact=True)
    assert_frame_equal(found.samples, expected.samples, check_exact=True)


@pytest.mark.parametrize(
    "options", [{}, {"penalty": "bic", "method": "exact", "min_size": 3, "n_threads": 2}]
)
def test_a_cluster_gives_the_local_segments(client, cohort, options):
    assert_same(ar.segment_genome(cohort, client=client, **options), ar.segment_genome(cohort, **options))


def test_a_users_own_criterion_runs_on_the_workers(client, cohort, tmp_path):
    def criterion(k, n, p):
        (tmp_path / str(os.getpid())).touch()
        return 4 * k * math.log(n)

    found = ar.segment_genome(cohort, penalty=criterion, client=client)
    assert {int(path.name) for path in tmp_path.iterdir()} == set(client.run(os.getpid).values())
    assert_same(found, ar.segment_genome(cohort, penalty=criterion))


def test_a_plugin_needs_no_registration_on_the_workers(client, cohort):
    class PseudoHuber(ar.Contrast):
        name = "pseudo_huber"

        def evaluate(self, y, eta):
            root = np.hypot(1, eta - y)
            return 2 * root, 2 * (eta - y) / root, 2 / root**3

    class Plugin:
        @ar.hookimpl
        def adaridge_contrasts(self):
            return [PseudoHuber]

    options = {"contrast": "pseudo_huber", "values": ["patient0", "patient1", "patient2"]}
    ar.plugin_manager.register(plugin := Plugin())
    try:
        assert_same(ar.segment_genome(cohort, client=client, **options), ar.segment_genome(cohort, **options))
    finally:
        ar.plugin_manager.unregister(plugin)


def test_a_worker_may_end_in_mid_run(client, cohort, ending):
    order, obey_order = ending

    def fragile(k, n, p):
        obey_order()
        return 20 * k

    before = set(client.nthreads())
    order.touch()
    found = ar.segment_genome(cohort, penalty=fragile, client=client)
    assert len(before - set(client.nthreads())) == 1
    assert_same(found, ar.segment_genome(cohort, penalty=20))


def test_an_error_on_a_worker_reaches_the_caller(client, cohort):
    with pytest.raises(ValueError, match="must be finite, not nan"):
        ar.segment_genome(cohort, penalty=lambda k, n, p: math.nan, client=client)


def test_only_a_running_client_is_taken(cluster, cohort):
    with pytest.raises(TypeError, match=r"client must be a distributed\.Client, not LocalCluster"):
        ar.segment_genome(cohort, client=cluster)
    closed = distributed.Client(cluster)
    closed.close()
    with pytest.raises(ValueError, match="client must be running, but it is closed"):
        ar.segment_genome(cohort, client=closed)
