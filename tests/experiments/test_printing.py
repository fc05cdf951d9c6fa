"""Output under code pages that lack our symbols."""

import io
import sys

import pytest
from rich.console import Console

from uavgym.experiments.cli import main
from uavgym.experiments.printing import Printable, respell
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
