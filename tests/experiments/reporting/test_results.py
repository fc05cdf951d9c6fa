import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest
from rich.console import Console
from scipy import stats

from tests.experiments.episodes import COST, OUTAGE, results_of, rows
from uavgym.core.errors import InputError
from uavgym.experiments.reporting.results import Results, write_results

STORED = Path(__file__).parents[2] / "stored"
V1, V2 = STORED / "v1-results" / "results.json", STORED / "v2" / "results.json"
V3 = STORED / "v3-results" / "results.json"


@pytest.fixture
def results(add_toy):
    add_toy(headline=COST, objective=COST, beside=(OUTAGE,))
    values = {"own": [1, 2, 4], "paper": [5, 6, 7], "rival": [2, 3, 6], "best": [1, 1, 1]}
    runs = [rows(name, own, outage=0.125) for name, own in values.items()]
    return results_of(*runs, rows("windy", [8, 9, 9], outage=0.0, problem="wind=strong"))


def stored(path):
    return json.loads(path.read_text(encoding="utf-8"))


def opened(tmp_path, content):
    (tmp_path / "results.json").write_text(json.dumps(content), encoding="utf-8")
    return Results.read(tmp_path)


def test_what_is_written_reads_back(results, tmp_path):
    write_results(results, tmp_path)
    assert Results.read(tmp_path) == results.read(str(tmp_path / "results.json")) == results
    assert stored(tmp_path / "results.json").items() >= {"version": 3, "env_id": "tests/Toy-v0"}.items()
    assert (tmp_path / "table.md").read_text(encoding="utf-8") == results.markdown()
    assert (tmp_path / "table.tex").read_text(encoding="utf-8") == results.latex()

    own = next(csv.DictReader((tmp_path / "summary.csv").read_text().splitlines()))
    assert (own["mean_outage"], own["mean_outage_low"], own["rival_win_rate"]) == ("0.125", "", "1.0")
    episodes = csv.DictReader((tmp_path / "episodes.csv").read_text().splitlines())
    assert [row["headline"] for row in episodes][:4] == ["1", "2", "4", "5"]


def test_every_form_shows_the_outage_the_rival_and_the_other_problem(results):
    console = Console(file=io.StringIO(), width=200)
    console.print(results)
    terminal = console.file.getvalue()

    for text in (terminal, results.markdown(), results.latex()):
        assert all(part in text for part in ("outage", "12.5", "rival", "-1.33"))
        assert text.index("best") < text.index("another problem (wind=strong)") < text.index("windy")
        assert ("gap" in text) == (text is not terminal)


def test_results_print_as_their_summary(results):
    assert repr(results) == f"Results(scenario='toy', summary={results.summary})"


def test_version_2_opens_as_it_was_written():
    results = Results.read(V2)
    assert (results.summary, results.episodes) == (stored(V2)["summary"], stored(V2)["episodes"])
    assert "**4.177**" in results.markdown()


def test_version_3_opens_with_the_time_of_a_lone_episode():
    results = Results.read(V3)
    assert (results.summary, results.episodes) == (stored(V3)["summary"], stored(V3)["episodes"])
    assert f"({results.summary['pretrained']['seconds_alone']:.2g} alone)" in results.markdown()


def test_version_1_opens_whole_with_sound_intervals():
    old, results = stored(V1), Results.read(V1)
    assert (results.config, results.versions) == (old["config"], old["versions"])
    assert all(before.items() <= after.items() for before, after in zip(old["episodes"], results.episodes, strict=True))

    before, after = old["summary"]["fixed-rings"], results.summary["fixed-rings"]
    kept = [key for key in before if not key.endswith(("_low", "_high"))]
    assert [after[key] for key in kept] == pytest.approx([before[key] for key in kept])

    headlines = [row["headline"] for row in old["episodes"] if row["policy"] == "fixed-rings"]
    student = stats.ttest_1samp(headlines, 0).confidence_interval()
    assert after["headline_low"] <= student.low + 1e-12 < before["headline_low"]
    assert (before["win_rate_low"], after["win_rate_low"]) == (1, pytest.approx(0.025 ** (1 / 3)))


def test_version_1_opens_with_its_problems_apart():
    assert "difference" in stored(V1)["summary"]["mes-ilb-scheduled"]
    summary = Results.read(V1).summary
    assert [s["problem"] for s in summary.values()] == ["", "", "scheduling=auto"]
    assert not {"difference", "gap_to_bound"} & summary["mes-ilb-scheduled"].keys()


@pytest.mark.parametrize(
    ("asked", "note", "problem"),
    [
        ("auto", "association=agent, scheduling=ideal; the episodes repeat 2 instance(s)", "scheduling=ideal"),
        ("auto", "scheduling=agent, step_duration=34.0", ""),
        ("ideal", "imitated best, trained with num_uavs=4", ""),
    ],
)
def test_a_note_of_version_1_tells_the_problem(tmp_path, asked, note, problem):
    old = stored(V1)
    old["config"]["scheduling"] = asked
    old["summary"]["mes-ilb"]["note"] = note
    assert opened(tmp_path, old).summary["mes-ilb"]["problem"] == problem


def test_version_1_may_lack_bounds_and_hold_failures(tmp_path):
    old = stored(V1)
    old["episodes"][0] = {key: old["episodes"][0][key] for key in ("policy", "run", "seed", "bound")} | {
        "error": "Oops"
    }
    for row in old["episodes"]:
        row["bound"] = None if row["seed"] else row["bound"]
    summary = opened(tmp_path, old).summary
    first = old["episodes"][3]
    assert summary["mes-ilb"]["failed"] == 1
    assert np.isclose(summary["fixed-rings"]["gap_to_bound"], first["bound"] - first["objective"])

    for row in old["episodes"]:
        del row["bound"]
    assert "gap_to_bound" not in opened(tmp_path, old).summary["fixed-rings"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 4}, "results.json: it has version 4"),
        ({"format": "uavgym-journal"}, "not uavgym-results"),
        ({"format": "zip"}, "not uavgym-results"),
        ({"scenario": "nowhere"}, "results.json: unknown scenario"),
        ({"summary": {"own": {}}}, "damaged"),
        ({"summary": 3}, "damaged"),
        ({"version": "two"}, "damaged"),
    ],
)
def test_a_foreign_or_damaged_file_is_named(tmp_path, change, cause):
    with pytest.raises(InputError, match=cause):
        opened(tmp_path, stored(V2) | change)


@pytest.mark.parametrize(("text", "cause"), [(None, "cannot read"), ('{"cut', "damaged"), ("[" * 10_000, "damaged")])
def test_a_file_that_is_missing_or_no_json_is_named(tmp_path, text, cause):
    if text is not None:
        (tmp_path / "results.json").write_text(text)
    with pytest.raises(InputError, match=cause):
        Results.read(tmp_path)
