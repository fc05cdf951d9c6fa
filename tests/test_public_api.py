"""A program written against a release keeps working. Each file in tests/released/ was printed by that release."""

import json
from pathlib import Path

import pytest

from tests import public_api

RELEASES = sorted((Path(__file__).parent / "released").glob("*.json"))


@pytest.fixture(params=RELEASES, ids=lambda file: file.stem)
def released(request):
    return json.loads(request.param.read_text(encoding="utf-8"))


def breaks(old, new):
    """Why a call that fits the `old` arguments may not fit the `new` ones."""
    old_order, new_order = ([name for name, positional, *_ in both if positional] for both in (old, new))
    if new_order[: len(old_order)] != old_order:
        yield "the order changed"

    old_defaults, new_defaults = ({name: default for name, _, *default in both} for both in (old, new))
    for name, default in old_defaults.items():
        if name not in new_defaults:
            yield f"{name} is gone"
        elif default and new_defaults[name] != default:
            yield f"the default of {name} changed"
    for name, default in new_defaults.items():
        if name not in (*old_defaults, "*", "**") and not default:
            yield f"{name} is new and required"


def test_each_kind_of_break_is_noticed():
    old = [["a", True], ["b", True, 1]]
    assert not list(breaks(old, [["a", True, 0], ["b", True, 1], ["c", True, 2]]))
    assert list(breaks(old, [["a", True], ["c", True], ["b", True, 2]])) == [
        "the order changed",
        "the default of b changed",
        "c is new and required",
    ]
    assert "b is gone" in breaks(old, [["a", True]])


def test_names_and_arguments(released):
    current = public_api.names()
    assert [name for name in released["names"] if name not in current] == []

    functions = {name: old for name, old in released["names"].items() if old is not None}
    assert [(name, cause) for name, old in functions.items() for cause in breaks(old, current[name] or [])] == []


def test_commands_and_flags(released):
    current = public_api.flags()
    for command, old in released["flags"].items():
        assert current[command]["positional"] >= old["positional"], command
        assert current[command]["flags"].items() >= old["flags"].items(), command


def test_settings_and_options(released):
    current = public_api.settings()
    for owner, defaults in released["settings"].items():
        assert {name: current[owner].get(name, "gone") for name in defaults} == defaults, owner


def test_ids_and_entry_points(released):
    current = public_api.ids()
    assert {env_id: current.get(env_id) for env_id in released["ids"]} == released["ids"]
