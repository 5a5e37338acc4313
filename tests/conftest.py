import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


def _shared(name):
    if not (SHARED / name).is_dir():
        pytest.skip(f"../shared/{name} is not beside the checkout")
    return SHARED / name


@pytest.fixture(scope="session")
def data():
    """The folder of real public networks."""
    return _shared("data")


@pytest.fixture(scope="session")
def elastic():
    """The folder of the nine-node network and its optimal tolls."""
    return _shared("data/elastic")


@pytest.fixture(scope="session")
def emissions():
    """The folder of the guidebook's emission curves."""
    return _shared("data/emissions")


@pytest.fixture(scope="session")
def reference():
    """The folder of right answers for the paper's models."""
    return _shared("reference")
