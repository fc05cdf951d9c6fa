import pytest

import uavgym


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("maps")


@pytest.fixture(scope="module")
def read(folder):
    """Reads a map from its text or bytes. The file's name says nothing of its format."""

    def read_content(content, **options):
        path = folder / "map"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return uavgym.read_city(path, **options)

    return read_content
