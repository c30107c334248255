import os
import zlib

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from lrs.core.numerics.distributions import Random


@pytest.fixture
def rng(request):
    """A generator of each test's own. LRS_TEST_SEED=N gives every test another."""
    return np.random.default_rng([int(os.environ.get("LRS_TEST_SEED", "0")), zlib.crc32(request.node.name.encode())])


@pytest.fixture
def stream(rng):
    """The kernels' random state."""
    return Random.from_seed(rng.integers(2**63)).stream


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture
def plan(tmp_path, monkeypatch):
    """Plans the workflow's real graph, in a temporary working directory."""
    from tests.workflow import graph

    monkeypatch.chdir(tmp_path)
    return graph.plan
