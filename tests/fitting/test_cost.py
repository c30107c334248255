import pytest

from lrs.core.registry import ESTIMATORS
from lrs.core.settings import Settings
from lrs.fitting.cost import expected_megabytes, expected_seconds


# `auto` turns to a quicker sampler as q grows. tests/core/test_auto.py holds it to the cost of its choice.
@pytest.mark.parametrize("method", [*(method for method in ESTIMATORS if method != "auto"), "mine.py:estimate"])
@pytest.mark.parametrize("expected", [expected_seconds, expected_megabytes])
def test_costs_grow_with_the_data(method, expected):
    small, longer, wider = (expected(method, n, q, Settings()) for n, q in [(50, 100), (90, 100), (50, 200)])
    assert 0 < small < min(longer, wider)


def test_time_follows_the_settings_that_a_method_uses():
    for change in ({"chains": 2}, {"draws": 20_000}, {"kernel": "elementwise"}):
        assert expected_seconds("bayes", 50, 200, Settings(**change)) > 1.4 * expected_seconds(
            "bayes", 50, 200, Settings()
        )
        assert expected_seconds("lorec", 50, 200, Settings(**change)) == expected_seconds("lorec", 50, 200, Settings())
