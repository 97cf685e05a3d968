from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public_data():
    """Published files that the project may not redistribute; docs/testing.md lists them."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the published test files are not in ../shared/data")
    return folder


pytest_plugins = ["tests.stack_fixtures"]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Two processes: one for the tests that share a stack, and one for all the others."""
    for item in items:
        shares = "stack" in item.fixturenames and "rig" not in item.fixturenames
        item.add_marker(pytest.mark.xdist_group("shared-stack" if shares else "apart"))
