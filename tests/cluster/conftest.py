import os

import pytest

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster():
    """Two worker processes on loopback. One that dies is replaced."""
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}  # its health page needs a free port
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": scheduler}
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, memory_limit="600MB", **options
    ) as started:
        yield started


@pytest.fixture
def client(cluster):
    with distributed.Client(cluster) as connected:
        connected.wait_for_workers(2, timeout=120)
        yield connected


@pytest.fixture
def ending(tmp_path):
    """A path, and a function that ends the first process to call it once that file exists."""
    order = tmp_path / "end"

    def obey():
        try:
            order.unlink()
        except FileNotFoundError:
            return
        os._exit(1)

    return order, obey
