import os

from hypothesis import HealthCheck, settings

# Tests run in parallel, one process for each core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Either would make Rich write escape codes into the output that tests read.
for name in ("FORCE_COLOR", "TTY_COMPATIBLE"):
    os.environ.pop(name, None)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The files that wait on servers start first, so that neither process ends long after."""
    items.sort(key=lambda item: item.path.name not in ("test_serve.py", "test_tracking.py"))
