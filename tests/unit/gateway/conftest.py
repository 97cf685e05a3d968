import pytest

from tests.modbus_plant import running_plant


@pytest.fixture
def plant():
    with running_plant() as plant:
        yield plant
