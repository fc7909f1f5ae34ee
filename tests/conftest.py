import contextlib
import gc

import pytest
from hypothesis import HealthCheck, Phase, settings

pytest.register_assert_rewrite("oracles.agreement")

# The same examples on every run, and nothing that depends on the machine's speed.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    phases=set(Phase) - {Phase.explain},
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# Hypothesis also tries the literals of each imported module that is not installed. The examples
# would then change with every edit, and with the tests that ran before.
with contextlib.suppress(ImportError):
    from hypothesis.internal.conjecture import providers

    providers.is_local_module_file = lambda path: False

# The collector would otherwise walk the imported libraries and the collected tests again and again.
gc.set_threshold(50_000)


def pytest_collection_finish():
    gc.freeze()
