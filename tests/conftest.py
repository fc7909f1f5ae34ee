import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("oracles.agreement")

# The same examples on every run, and nothing that depends on the machine's speed.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
