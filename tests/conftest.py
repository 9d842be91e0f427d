import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def field():
    """The folder of real data, which the project does not ship."""
    folder = os.environ.get("GRAVPSO_FIELD_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("GRAVPSO_FIELD_DATA does not name the folder of field data")
    return Path(folder)
