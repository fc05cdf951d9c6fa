"""Settings as TOML."""

import pytest

import uavgym
from uavgym import InputError

TEXT = '# Größe [[[\npreset = "hard"\r\nzone_size =\u00a01_500.5\nshield = true\nmax_speed = "None"\n'
REFUSED = [
    (b"a = 1\nzone_size = 1,5\n", "line 2: this is not valid TOML"),
    (b"shield = true\nshield = false\n", "line 2: .* each name once"),
    (b"max_speed = none", 'line 1: .* "none" in quotes'),
    (b"\nzone_size = nan\n", "line 2: 'zone_size' is nan"),
    (b"zone_size = [2024-01-02]\n", "line 1: 'zone_size' is 2024-01-02"),
    (b"\n[capacity]\nnum_users = 3\n", "line 2: 'capacity' is a table"),
    (b'environment = "st\xe4dtisch"\n', "line 1: .*--encoding"),
    (b"shield = true\nnum_user = 3\n", "line 2: .* did you mean 'num_users'"),
    (b"\nnum_users = 0\n", "line 2: setting num_users=0"),
    (b'preset = "hart"\n', "line 1: unknown preset"),
    (b"a = " + b"[" * 5000, "line 1: the nesting"),
    (b"a." * 5000 + b"a = 1", "line 1: the nesting"),
    (b"a = " + b"9" * 5000, "not valid TOML"),
    (b"#" * (1 << 21), "limit of 1 MiB"),
    (b"", "empty"),
]


@pytest.mark.parametrize(
    ("saved", "named"), [("utf-8", None), ("utf-8-sig", "cp1252"), ("utf-16", None), ("cp850",) * 2]
)
def test_settings_read_the_same_in_any_encoding(tmp_path, saved, named):
    (path := tmp_path / "own.toml").write_bytes(TEXT.encode(saved))
    expected = {"preset": "hard", "zone_size": 1500.5, "shield": True, "max_speed": None}
    assert uavgym.read_config(path, encoding=named) == expected


def test_a_code_page_in_a_comment_and_a_clash_that_a_flag_may_mend_pass(tmp_path):
    (path := tmp_path / "own.toml").write_bytes(b"min_altitude = 150  # H\xf6he\n")
    assert uavgym.read_config(path, scenario="capacity") == {"min_altitude": 150}


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_a_bad_file_is_refused(tmp_path, content, message):
    (path := tmp_path / "own.toml").write_bytes(content)
    with pytest.raises(InputError, match=rf"own\.toml.*{message}"):
        uavgym.read_config(path, scenario="capacity")
