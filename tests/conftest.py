import pytest
from hypothesis import HealthCheck, settings

import hypsage  # noqa: F401  (starts Sage before any test module imports from it)

settings.register_profile(
    "hypsage", derandomize=True, deadline=None, max_examples=15, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("hypsage")


@pytest.fixture(scope="module")
def without_arb():
    """Leave to summation and continuation what Arb's own functions would answer."""
    with pytest.MonkeyPatch.context() as patcher:
        patcher.setattr("hypsage.numerics.functions_of_arb.ArbSeries.of", lambda _: None)
        yield
