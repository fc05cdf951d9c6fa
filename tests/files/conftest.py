import pytest

import uavgym


@pytest.fixture
def read(tmp_path):
    """Reads the instances of a file with this content."""

    def read(content, scenario="gathering", name="own.csv", **keywords):
        (path := tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return uavgym.read_instances(scenario, path, **keywords)

    return read
