"""`reproduce`: its table and its files. The tests of the baselines check its figures."""

import csv
import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from rich.console import Console

from uavgym import InputError
from uavgym.baselines.solvers import stopped_short
from uavgym.experiments.reproduction import Reading, Reproduction, read_reproduction, reproduce, running
from uavgym.experiments.reproduction.claims import Claim, judge
from uavgym.experiments.reproduction.experiment import Finding
from uavgym.experiments.reproduction.plots import panels

FEW = dict(list(running.experiments("localization").items())[:2])
VERSION_1 = Path(__file__).parent / "claims_v1.json"
VERSION_2 = Path(__file__).parents[2] / "stored" / "v2" / "claims.json"


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reproduction") / "new" / "folder"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(running, "experiments", lambda scenario: FEW)
        return reproduce("localization", quick=True, out=str(folder)), folder


@pytest.mark.slow
def test_the_files_hold_the_claims(done):
    reproduction, folder = done
    with (folder / "claims.csv").open(encoding="utf-8") as file:
        rows = [(row["claim"], row["verdict"], row["cause"]) for row in csv.DictReader(file)]
    assert rows == [(claim.text, claim.verdict, claim.cause) for claim in reproduction.claims]
    stored = json.loads((folder / "claims.json").read_text(encoding="utf-8"))
    assert (stored["format"], stored["version"], stored["quick"]) == ("uavgym-reproduction", 2, True)
    assert stored["claims"][1]["readings"][0]["value"] == stored["data"]["localization"]["table_i"]["objective"]["PGA"]
    assert "scipy" in stored["versions"]
    assert (folder / "table.md").read_text(encoding="utf-8") == reproduction.markdown()


@pytest.mark.slow
def test_a_stored_reproduction_opens_as_it_was(done):
    reproduction, folder = done
    opened = read_reproduction(folder)
    assert opened.claims == reproduction.claims
    assert opened.markdown() == reproduction.markdown()


def test_version_1_opens_whole_and_warns_of_its_verdicts():
    stored = json.loads(VERSION_1.read_text(encoding="utf-8"))
    opened = read_reproduction(VERSION_1)
    assert [claim.verdict for claim in opened.claims] == [claim["verdict"] for claim in stored["claims"]]
    assert str(opened.claims[2].readings[0]) == "RDUA: 169.234 m² [168.96 to 168.98]"
    assert (opened.data, opened.versions) == (stored["data"], stored["versions"])
    assert "stored in version 1" in opened.markdown()


def test_version_2_opens_with_its_errors():
    claims = read_reproduction(VERSION_2).claims
    assert [claim.verdict for claim in claims[:3]] == ["calibrated", "calibrated", "reproduced"]
    random_mean = claims[2].readings[0]
    assert random_mean.interval[1] - random_mean.value == pytest.approx(1.961 * random_mean.error, rel=1e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "No such file"),
        ("{", "as a reproduction"),
        ("[]", "as a reproduction"),
        ('{"format": "uavgym-run"}', "its format is 'uavgym-run'"),
        ('{"format": "uavgym-reproduction", "version": 3}', "upgrade"),
        ('{"format": "uavgym-reproduction", "version": 2}', "lacks 'claims'"),
    ],
)
def test_other_files_are_refused(text, message, tmp_path):
    if text is not None:
        (tmp_path / "claims.json").write_text(text)
    with pytest.raises(InputError, match=message):
        read_reproduction(tmp_path)


def test_rows_that_are_no_test_are_counted_apart():
    verdicts = ["reproduced"] * 4 + ["partly"] * 3 + ["undecided", "calibrated", "calibrated", "vacuous"]
    claims = [Claim("a claim", (), verdict, "", "tdoa") for verdict in verdicts]
    title = Reproduction(claims, {}, False, [], {}).markdown().splitlines()[0]
    assert title == (
        "11 claims. 8 tested: 4 reproduced, 3 partly, 0 not reproduced, 1 undecided. "
        "Not tested: 2 calibrated, 1 vacuous, 0 unjudged."
    )


@pytest.mark.slow
def test_each_experiment_has_its_figure(done):
    reproduction, folder = done
    names = list(dict.fromkeys(claim.experiment for claim in reproduction.claims))
    assert names == list(FEW)
    for name in names:
        assert (folder / "localization" / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        with Image.open(folder / "localization" / f"{name}.png") as image:
            assert np.asarray(image.convert("L")).std() > 10


@pytest.mark.slow
def test_rich_prints_every_claim_whole(done):
    console = Console(width=400)
    with console.capture() as capture:
        console.print(done[0])
    wanted = [str(text) for claim in done[0].claims for text in (claim.text, claim.cause, *claim.readings)]
    assert [text for text in (*wanted, "Zhao et al. 2021", "A quick run") if text not in capture.get()] == []


@pytest.mark.slow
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
    assert "5 tested: 0 reproduced, 0 partly, 5 not reproduced" in reproduction.markdown()
    assert read_reproduction(tmp_path).markdown() == reproduction.markdown()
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
