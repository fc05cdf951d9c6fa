"""The help and the usage errors, which break first when Typer and Click do not match."""

import pytest

from uavgym.experiments.cli import main


@pytest.mark.parametrize(
    ("line", "status", "expected"),
    [
        ("--help", 0, "evaluate"),
        ("train -h", 0, "resume"),
        ("evaluate", 2, "Missing argument"),
        ("render tdoa", 2, "Missing option"),
        ("evaluate tdoa --episodes many", 2, "Invalid value"),
    ],
)
def test_usage_is_explained(line, status, expected, capsys):
    with pytest.raises(SystemExit) as stop:
        main(line.split())
    assert stop.value.code == status
    assert expected in "".join(capsys.readouterr())
