import io
import math

import pytest
from rich.console import Console

from uavgym.experiments.reporting.tables import Table, figure, percent, span, write_csv


def awkward_table():
    return Table("a_b", ["name", "m²"], [["x|y", "1†"], ["p\nq", "2‡"]], ["50% [a](b)"], {(1, 1)})


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ((None,), "–"),
        ((0,), "0"),
        ((1.23456,), "1.235"),
        ((-123.456, 5), "-123.46"),
        ((0.012345, 3), "0.0123"),
        ((13132.4, 3, "+"), "+13132"),
        ((1e-4,), "0.0001000"),
        ((9.8765e-5,), "9.88e-05"),
        ((9_999_999.4,), "9999999"),
        ((1e7,), "1e+07"),
        ((2.567e9, 2, "+"), "+2.6e+09"),
        ((math.inf,), "inf"),
        ((math.nan,), "nan"),
    ],
)
def test_a_figure(arguments, text):
    assert figure(*arguments) == text


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ((1.234, 5.678, 3), "1.23 to 5.68"),
        ((9.87, 10.12, 3), "9.87 to 10.1"),
        ((4.18412, 4.18438, 4), "4.1841 to 4.1844"),
        ((8.316, float("8.316"), 4), "8.316 to 8.316"),
        ((1, 1 + 1e-12, 9), "1.00000000 to 1.00000000"),
        ((1, 1 + 1e-12, 4), "1.0000000 to 1.0000000"),
    ],
)
def test_rounding_makes_no_point_of_an_interval(arguments, text):
    assert span(*arguments) == text


def test_a_share_is_never_rounded_to_all_or_none():
    assert [percent(share) for share in (0, 1e-6, 0.426, 0.9999, 1)] == ["0%", "1%", "43%", "99%", "100%"]
    assert [percent(share, 1) for share in (1e-6, 0.0426, 0.9999, 1.5)] == ["0.1%", "4.3%", "99.9%", "150.0%"]
    assert [percent(share, 8) for share in (1e-12, -0.5)] == ["0.00000001%", "-50.00000000%"]


def test_markdown():
    assert awkward_table().markdown().splitlines() == [
        r"a\_b",
        "",
        "| name | m² |",
        "| :-- | --: |",
        r"| x\|y | 1† |",
        "| p q | **2‡** |",
        "",
        r"- 50% [a\](b)",
    ]


def test_latex():
    assert awkward_table().latex().splitlines() == [
        r"% a\_b",
        r"% 50\% {[}a{]}(b)",
        r"\begin{tabular}{lr}",
        r"\toprule",
        r"name & m$^2$ \\",
        r"\midrule",
        r"x\textbar{}y & 1$^\dagger$ \\",
        r"p q & \textbf{2$^\ddagger$} \\",
        r"\bottomrule",
        r"\end{tabular}",
    ]


def test_each_column_of_figures_is_aligned_right():
    table = Table("", list("abcdef"), [])
    assert "| :-- | --: | --: | --: | --: | --: |\n" in table.markdown()
    assert "{lrrrrr}" in table.latex()


def test_the_terminal_stresses_the_bold_cell_and_aligns_figures_right():
    console = Console(file=io.StringIO(), width=40)
    table = Table("t", ["name", "value"], [["a", "1"], ["b", "2"]], ["[red]"], {(1, 1)})
    lines = console.render_lines(table)
    texts = ["".join(part.text for part in line).rstrip() for line in lines]
    bold = {part.text.strip() for line in lines for part in line if part.style and part.style.bold}
    rows = [text for text in texts if text.split() in (["name", "value"], ["a", "1"], ["b", "2"])]
    assert [len(row) for row in rows] == [len(rows[0])] * 3  # the gap between columns depends on Rich's version
    assert "[red]" in texts
    assert bold - {""} == {"name", "value", "2"}


def printed(table, width):
    console = Console(file=io.StringIO(), width=width)
    console.print(table)
    return [line.split() for line in console.file.getvalue().splitlines() if line.strip(" ─")]


def test_a_narrow_terminal_gets_the_table_in_parts_and_no_figure_is_folded():
    table = Table("t", ["name", "a b", "c", "d"], [["own", "0.00093", "1 to 2", "12345"]])
    whole = [["t"], ["name", "a", "b", "c", "d"], ["own", "0.00093", "1", "to", "2", "12345"]]
    in_two = [["t"], ["name", "a", "b", "c"], ["own", "0.00093", "1", "to", "2"], ["name", "d"], ["own", "12345"]]
    assert printed(table, 30) == printed(table, 31) == whole
    assert printed(table, 29) == printed(table, 23) == in_two
    assert [line[-1] for line in printed(table, 15)] == ["t", "b", "0.00093", "c", "2", "d", "12345"]


def test_a_long_name_folds_to_half_of_the_terminal():
    table = Table("t", ["name", "a"], [["x" * 15, "1.5"]])
    assert printed(table, 21) == [["t"], ["name", "a"], ["x" * 10, "1.5"], ["x" * 5]]


def test_csv_has_every_column_and_no_formula(tmp_path):
    rows = [{"error": " =1", "b": -2}, {"a": "x\ny", "error": "", "b": None, "c": "ok"}]
    write_csv(tmp_path / "t.csv", rows, last=["error"])
    assert (tmp_path / "t.csv").read_text() == "a,b,c,error\n,-2,,' =1\nx y,,ok,\n"
