"""Output under code pages that lack our symbols."""

import io
import sys

import pytest
from rich.console import Console

from uavgym.experiments import evaluate
from uavgym.experiments.cli import main
from uavgym.experiments.printing import Printable, respell, respell_output
from uavgym.experiments.reporting.tables import Table


def stream(encoding):
    return io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)


def written(output):
    return output.buffer.getvalue().decode(output.encoding)


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [
        ("utf-8", "−3 m² ± ε₁ λ 中"),
        ("cp1252", r"-3 m² ± epsilon1 lambda \u4e2d"),
        ("cp932", "－3 m^2 ± ε1 λ 中"),
        ("ascii", r"-3 m^2 +/- epsilon1 lambda \u4e2d"),
    ],
)
def test_only_what_the_encoding_lacks_is_respelt(encoding, expected):
    assert respell("−3 m² ± ε₁ λ 中", encoding) == expected


def test_text_keeps_its_symbols_but_prints_anywhere(monkeypatch):
    text = Printable("−5 m²")
    monkeypatch.setattr(sys, "stdout", stream("ascii"))
    print(text)
    assert written(sys.stdout) == "-5 m^2\n"
    assert text.encode() == "−5 m²".encode()


def test_a_respelt_table_stays_aligned():
    output = stream("ascii")
    Console(file=output).print(Table("ε", ["policy", "m²"], [["a", "1 ± 2"], ["b", "−30"]], ["† note"]))
    lines = [line for line in written(output).splitlines() if line.startswith("|")]
    assert "1 +/- 2" in lines[2]
    assert len(set(map(len, lines))) == 1


@pytest.mark.parametrize("words", [["list", "capacity"], ["list", "ε"]])
def test_a_command_prints_in_ascii(words, monkeypatch):
    monkeypatch.setattr(sys, "stdout", stream("ascii"))
    monkeypatch.setattr(sys, "stderr", sys.stdout)
    with pytest.raises(SystemExit):
        main(words)
    assert words[1].replace("ε", "epsilon") in written(sys.stdout)


def test_a_path_that_python_could_not_decode_is_printed_as_it_came(monkeypatch):
    monkeypatch.setattr(sys, "stdout", stream("ascii"))
    monkeypatch.setattr(sys, "stderr", sys.stdout)
    respell_output()
    print("caf\udce9ε")
    assert sys.stdout.buffer.getvalue() == b"caf\xe9epsilon\n"


@pytest.mark.slow
def test_a_name_or_an_error_that_python_could_not_decode_is_stored(add_toy, tmp_path):
    def broken(observation):
        raise ValueError("no file caf\udce9")

    add_toy()
    results = evaluate("toy", {"caf\udcc3\udca9": "random", "caf\udce9": broken}, episodes=1, out=tmp_path)
    assert list(results.summary) == ["café", r"caf\xe9"]
    assert r"no file caf\udce9" in (tmp_path / "episodes.csv").read_text(encoding="utf-8")
