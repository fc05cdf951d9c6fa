"""`reproduce`: its verdicts, its table and its files. The tests of the baselines check its figures."""

import csv
import json
import warnings

import numpy as np
import pytest
from PIL import Image
from rich.console import Console

from uavgym import InputError
from uavgym.baselines.solvers import stopped_short
from uavgym.experiments.reproduction import Reading, reproduce, running
from uavgym.experiments.reproduction.claims import about, always, judge, printed
from uavgym.experiments.reproduction.experiment import Finding
from uavgym.experiments.reproduction.plots import panels

FEW = dict(list(running.experiments("localization").items())[:2])


@pytest.mark.parametrize(
    ("readings", "verdict"),
    [
        ([about("gain", 24, "%", 30)], "reproduced"),
        ([about("gain", 36.1, "%", 30)], "partly"),
        ([about("gain", 20.1, "%", 30)], "partly"),
        ([about("gain", 40.1, "%", 30)], "not reproduced"),
        ([about("gain", np.nan, "%", 30)], "not reproduced"),
        ([always("cases", [True] * 7)], "reproduced"),
        ([always("cases", [True, True, False])], "partly"),
        ([always("cases", [True, False])], "not reproduced"),
        ([printed("a", 1.05, "", 1, 0.1), printed("b", 1.11, "", 1, 0.1)], "partly"),
        ([Reading("a", 1, low=0), Reading("only shown", np.nan)], "reproduced"),
        ([Reading("a", 1, high=0), Reading("only shown", 5)], "not reproduced"),
    ],
)
def test_verdicts(readings, verdict):
    claim = judge("a claim", *readings, cause="why")
    assert (claim.verdict, claim.cause) == (verdict, "" if verdict == "reproduced" else "why")


@pytest.mark.parametrize(
    ("reading", "text"),
    [
        (about("gain", 55.93, "%", 100), "gain: 55.9% [80 to 120]"),
        (printed("ALAI", 171.0811, "m²", 171.08, 0.01, digits=6), "ALAI: 171.081 m² [171.07 to 171.09]"),
        (printed("messages", 24, "", 48, 0), "messages: 24 [48]"),
        (Reading("change", -1e-12, "%", low=1), "change: 0% [≥ 1]"),
        (Reading("saving", np.nan, "%"), "saving: none"),
    ],
)
def test_a_reading_shows_its_tolerance(reading, text):
    assert str(reading) == text


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reproduction") / "new" / "folder"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(running, "experiments", lambda scenario: FEW)
        return reproduce("localization", quick=True, out=str(folder)), folder


def test_the_files_hold_the_claims(done):
    reproduction, folder = done
    with (folder / "claims.csv").open(encoding="utf-8") as file:
        rows = [(row["claim"], row["verdict"], row["cause"]) for row in csv.DictReader(file)]
    assert rows == [(claim.text, claim.verdict, claim.cause) for claim in reproduction.claims]
    stored = json.loads((folder / "claims.json").read_text(encoding="utf-8"))
    assert (stored["format"], stored["version"], stored["quick"]) == ("uavgym-reproduction", 1, True)
    assert stored["claims"][1]["readings"][0]["value"] == stored["data"]["localization"]["table_i"]["objective"]["PGA"]
    assert "scipy" in stored["versions"]
    assert (folder / "table.md").read_text(encoding="utf-8") == reproduction.markdown()


def test_each_experiment_has_its_figure(done):
    reproduction, folder = done
    names = list(dict.fromkeys(claim.experiment for claim in reproduction.claims))
    assert names == list(FEW)
    for name in names:
        assert (folder / "localization" / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        with Image.open(folder / "localization" / f"{name}.png") as image:
            assert np.asarray(image.convert("L")).std() > 10


def test_rich_prints_every_claim_whole(done):
    console = Console(width=400)
    with console.capture() as capture:
        console.print(done[0])
    wanted = [str(text) for claim in done[0].claims for text in (claim.text, claim.cause, *claim.readings)]
    assert [text for text in (*wanted, "Zhao et al. 2021", "A quick run") if text not in capture.get()] == []


def test_workers_give_the_same_claims_and_nothing_is_written_unasked(done, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(running, "experiments", lambda scenario: FEW)
    assert reproduce("localization", quick=True, workers=2).claims == done[0].claims
    assert not list(tmp_path.iterdir())


def test_all_five_run_in_order_and_a_stalled_solver_is_reported(tmp_path, monkeypatch, capfd):
    def stalling(quick):
        stopped_short("no luck")
        warnings.warn("another matter", stacklevel=1)
        return Finding(
            [judge("a claim", Reading("gain", np.nan, low=0))], panels("empty")[0], {"x": np.full(1, np.nan)}
        )

    monkeypatch.setattr(running, "experiments", lambda scenario: {"stalling": stalling})
    with pytest.warns(UserWarning, match="another matter"):
        reproduction = reproduce(out=tmp_path)
    assert list(reproduction.data) == ["localization", "gathering", "capacity", "reliability", "tdoa"]
    assert "5 claims: 0 reproduced, 0 partly, 5 not reproduced" in reproduction.markdown()
    assert "tdoa, stalling: a solver stopped short in 1 run" in reproduction.markdown()
    assert json.loads((tmp_path / "claims.json").read_text())["data"]["tdoa"]["stalling"] == {"x": [None]}
    assert capfd.readouterr() == ("", "")


def test_mistakes_are_refused_before_any_work(tmp_path, add_toy, monkeypatch):
    monkeypatch.setattr(running, "_run", lambda *task: pytest.fail("it ran"))
    add_toy()
    (tmp_path / "file").touch()
    for scenario, keywords, message in [
        ("tdao", {}, "unknown scenario"),
        ("toy", {}, "no paper's experiments"),
        ("tdoa", {"workers": 0}, "workers"),
        ("tdoa", {"out": tmp_path / "file"}, "cannot make the folder"),
    ]:
        with pytest.raises(InputError, match=message):
            reproduce(scenario, **keywords)
