"""Instances and plans as JSON."""

import json
from pathlib import Path

import numpy as np
import pytest

import uavgym
from uavgym import InputError
from uavgym.core.registry import BUILT_IN
from uavgym.files import documents

VECTORS = [Path(__file__).parents[1] / "vectors" / f"{name}.json" for name in sorted(BUILT_IN)]
ONE = '{"devices": [[1, 2]],\n"demands": [3]}'
HEAD = '{"format": "uavgym-instances",\n"version": 1,\n"scenario": "gathering",\n"instances": [' + ONE + "]}"
REFUSED = [
    (HEAD.replace('"version": 1', '"version": 2'), "line 2: .* upgrade uavgym"),
    (HEAD.replace('"version": 1', '"version": "1"'), "line 2: .* whole number"),
    (HEAD.replace("gathering", "tdoa"), "line 3: .* 'tdoa', not 'gathering'"),
    (HEAD.replace("uavgym-instances", "uavgym-plan"), "line 1: .* not 'uavgym-plan'"),
    (HEAD.replace('"scenario"', '"config": {}, "scenario"'), "line 3: unknown key 'config'"),
    (HEAD.replace('"demands"', '"de\\u0076ices"'), "line 5: the key 'devices' is given twice"),
    (HEAD.replace("[3]", "[0]"), r"line 5: instance\['demands'\]\[0\] must be at least 1"),
    *[(ONE.replace("[3]", f"[3, {word}]"), f"line 2: {word} is not allowed") for word in ("NaN", "Infinity", "true")],
    *[(ONE.replace("[3]", f"[3, {word}]"), "line 2: a list holds text or null") for word in ('"4"', "null")],
    (ONE.replace("[3]", "[1e999]"), "line 2: .* finite numbers"),
    (ONE.replace("[3]", f"[{'9' * 5000}]"), "line 2: .* too many digits"),
    (ONE.replace("[3]", "[3,]"), "line 2: .* delete the comma"),
    (ONE.replace("[1, 2]", "[1, 2], [3]"), "line 1: .* different lengths"),
    (ONE.replace("[1, 2]", "[1, 700]"), "line 1: .* raise area_size"),
    (ONE.replace("demands", "demand"), "line 2: .* did you mean 'demands'"),
    (f'[{ONE},\n{{"devices": [[1, 2], [3, 4]], "demands": [1, 1]}}]', "line 3: in instance 1, num_devices is 2, but 1"),
    (f"{ONE}\n{ONE}", "line 3: .* in one list"),
    (ONE[:-1], "cut short"),
    ("// mine\n" + ONE, "line 1: .* no comments"),
    *[(text, "expected the instances") for text in ("[]", "{}", "3", "[[1, 2]]")],
    ("\n" + "[" * 100_000, "line 2: the nesting is over the limit"),
    ("[" + "{}," * 200_000, "limit of 100,000 instances"),
]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "own.json"


@pytest.mark.parametrize("scenario", uavgym.scenario_names())
def test_instances_come_back_to_the_last_bit(path, scenario):
    drawn = [uavgym.sample(scenario, seed, preset="hard") for seed in range(2)]
    uavgym.write_instances(path, scenario, drawn)
    own, settings = uavgym.read_instances(scenario, path, seeds=[7], preset="hard")
    np.testing.assert_equal(own, drawn)
    np.testing.assert_equal(uavgym.sample(scenario, 0, **settings), drawn[0])


@pytest.mark.parametrize("file", VECTORS, ids=lambda file: file.stem)
def test_bare_files_and_written_plans_score_as_the_vectors_say(path, file):
    for case in json.loads(file.read_text()):
        path.write_text(json.dumps(case["instance"]), encoding="utf-16")
        (instance,), settings = uavgym.read_instances(file.stem, path, **case["config"])
        path.write_text(json.dumps(case["plan"]))
        uavgym.write_plan(path, file.stem, uavgym.read_plan(path))
        result = uavgym.score(file.stem, instance, uavgym.read_plan(path, scenario=file.stem), **settings)
        assert result["objective"] == pytest.approx(case["expected"]["objective"], rel=1e-6)


def test_counts_come_from_the_file_and_must_agree_with_the_users(path):
    sizes = {"num_steps": 2, "num_users": 3, "history_length": 4}
    uavgym.write_instances(path, "capacity", [uavgym.sample("capacity", 0, **sizes)])
    assert uavgym.read_instances("capacity", path, preset="hard", num_users=3)[1] == {"preset": "hard", **sizes}
    with pytest.raises(InputError, match="the file has num_steps=2, but the setting is 20"):
        uavgym.read_instances("capacity", path, num_steps=20)


@pytest.mark.parametrize("text", [HEAD, ONE, f"[{ONE}]"])
def test_json_is_known_without_its_suffix(tmp_path, text):
    (tmp_path / "own").write_text(text, encoding="utf-8-sig")
    np.testing.assert_equal(
        uavgym.read_instances("gathering", tmp_path / "own"),
        ([{"devices": [[1, 2]], "demands": [3]}], {"num_devices": 1}),
    )


@pytest.mark.parametrize(("text", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_a_bad_file_is_refused(path, text, message):
    path.write_text(text)
    with pytest.raises(InputError, match=rf"own\.json.*{message}"):
        uavgym.read_instances("gathering", path)


def test_a_plan_must_be_one_plan_of_the_scenario(path):
    uavgym.write_plan(path, "capacity", {"positions": np.ones((1, 9, 3))})
    with pytest.raises(InputError, match="'capacity', not 'localization'"):
        uavgym.read_plan(path, scenario="localization")
    for text, message in (HEAD, "must be 'uavgym-plan'"), (f"[{ONE}, {ONE}]", "2 plans"), ('{"a": "b"}', "numbers"):
        path.write_text(text)
        with pytest.raises(InputError, match=message):
            uavgym.read_plan(path)


def test_a_refused_write_keeps_the_old_file(path, monkeypatch):
    path.write_text("old")
    good = json.loads(ONE)
    for instances in [good, good | {"demands": [np.nan]}], [{"devices": [[1, 2]]}], [good | {"x": 1}], [], good, [3]:
        with pytest.raises(InputError):
            uavgym.write_instances(path, "gathering", instances)
    for target in path / "below.json", path.parent, path.with_suffix(".csv"):
        with pytest.raises(InputError, match="cannot write"):
            uavgym.write_instances(target, "gathering", [good])
    monkeypatch.setattr(documents, "MAX_VALUES", 20)
    with pytest.raises(InputError, match="20 values"):
        uavgym.write_instances(path, "gathering", [good] * 5)
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]
