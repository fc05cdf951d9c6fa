from dataclasses import replace

import pytest

from tests.experiments.episodes import COST, GAIN, MEDIAN_COST, MEDIAN_GAIN, OUTAGE, results_of, rows
from uavgym.core.scenario import Metric
from uavgym.experiments.reporting.results import scenario_of
from uavgym.experiments.reporting.summary_tables import main_tables, violations_table


@pytest.fixture
def tables(add_toy):
    def build(*runs, headline=COST, objective=None, beside=(), brief=False, **keywords):
        add_toy(headline=headline, objective=objective or replace(headline), beside=beside)
        results = results_of(*runs, **keywords)
        return main_tables(scenario_of(results), results.summary, brief)

    return build


def marked(table):
    assert all(column == 1 for _, column in table.bold)
    return {table.rows[row][0] for row, _ in table.bold}


def cells(table, policy):
    """A policy's cells by heading. Of two with one heading, the first."""
    (row,) = (row for row in table.rows if row[0] == policy)
    return dict(reversed(list(zip(table.header, row, strict=True))))


def test_every_cell_of_a_row(tables):
    own = rows("own", [-1, 2, 5], objective=[1, 2, 4], outage=[0, 0.1, 0.03], delay=[1, 1, 2], seconds=0.01234)
    others = {"paper": [-2, 3, 8], "rival": [0, 1, 2], "best": [-10, -10, -10]}
    runs = own, *(rows(name, values, outage=0, delay=1) for name, values in others.items())
    keywords = {"objective": GAIN, "beside": (OUTAGE, Metric("delay", "", "lower", {"delay": 1})), "bounds": [5] * 3}
    (table,) = tables(*runs, **keywords)

    assert table.title == "toy: 3 episodes; lower cost is better"
    assert list(zip(table.header, table.rows[0], strict=True)) == [
        ("policy", "own"),
        ("cost (J)", "2.000"),
        ("95% interval", "-5.452 to 9.452"),  # 2 ± 4.303 · 3 / √3
        ("gain (J)", "2.3333"),
        ("outage", "4.3%"),
        ("delay", "1.333"),
        ("feasible", "100%"),
        ("minus paper", "-1.00"),
        ("95% interval", "-5.97 to 3.97"),
        ("wins", "67%"),
        ("minus rival", "+1.00"),
        ("95% interval", "-3.97 to 5.97"),
        ("wins over rival", "33%"),
        ("gap to best", "120.0%"),
        ("gap to bound (J)", "2.67"),
        ("s per episode", "0.012"),
    ]
    assert (cells(table, "paper")["minus paper"], marked(table)) == ("–", {"best"})
    assert table.notes == ["A headline has no interval if its episodes are too few, or all alike."]


def test_a_brief_table_keeps_the_tail_the_outage_and_the_rival(tables):
    runs = [rows(name, range(1, 7), outage=0.5) for name in ("paper", "rival", "best")]
    (table,) = tables(*runs, headline=MEDIAN_COST, beside=(OUTAGE,), brief=True, bounds=[0] * 6)
    assert " | ".join(table.header[2:]) == (
        "95% interval | worst tenth (J) | outage | feasible | minus paper | wins | minus rival | wins over rival"
        " | s per episode"
    )
    assert (cells(table, "best")["worst tenth (J)"], table.notes) == ("6.000", [])


def test_a_figure_beside_the_headline_has_its_unit(tables):
    (table,) = tables(rows("own", [1], delay=0.5), beside=(Metric("delay", "ms", "lower", {"delay": 1}),))
    assert cells(table, "own")["delay (ms)"] == "0.5000"


def test_a_column_that_nobody_has_is_left_out(tables):
    (table,) = tables(rows("own", [1]))
    assert (table.header, table.bold) == (["policy", "cost (J)", "feasible", "s per episode"], set())


@pytest.mark.parametrize(
    ("headline", "count", "noted"), [(MEDIAN_COST, 5, True), (MEDIAN_COST, 4, False), (COST, 5, False)]
)
def test_the_range_of_five_is_called_what_it_is(tables, headline, count, noted):
    (table,) = tables(rows("own", range(1, count + 1)), headline=headline)
    assert any("93.75%" in note for note in table.notes) == noted


@pytest.mark.parametrize(("headline", "best"), [(COST, {"low", "twin"}), (GAIN, {"high"})])
def test_the_best_are_marked(tables, headline, best):
    runs = rows("high", [5, 6]), rows("low", [1, 2]), rows("twin", [1, 2 + 1e-12]), rows("near", [1, 2 + 1e-6])
    assert marked(tables(*runs, headline=headline)[0]) == best


def test_a_policy_that_is_infeasible_where_it_would_lose_gains_nothing(tables):
    own = rows("own", [1, 2, 3, 4, 5], [1, 1, 0, 0, 0])
    (table,) = tables(own, rows("paper", [6, 7, 8, 9, 9]), rows("best", [5, 5, 5, 5, 6]), bounds=[0] * 5)
    row = cells(table, "own")
    assert (row["cost (J)"], row["feasible"], row["minus paper"], row["wins"]) == (
        "3.000†",
        "40%",
        "-5.00† (on 40%)",
        "40%",
    )
    assert (row["gap to best"], row["gap to bound (J)"], marked(table)) == ("-70.0%†", "1.50†", {"best"})
    assert table.notes == ["† Includes infeasible plans. They never win, and are left out of differences and gaps."]


def test_a_headline_that_charges_for_violations_needs_no_warning(tables):
    (table,) = tables(rows("own", [1, 2], [0, 0]), rows("paper", [3, 4]), headline=replace(COST, penalised=True))
    assert (cells(table, "own")["cost (J)"], marked(table), table.notes) == ("1.500", {"own"}, [])


@pytest.mark.parametrize(("headline", "sign"), [(MEDIAN_COST, 1), (MEDIAN_GAIN, -1)])
@pytest.mark.parametrize(("lead", "best"), [(0, {"paper"}), (1, set())])
def test_a_policy_that_gives_up_on_some_instances_is_never_the_best(tables, headline, sign, lead, best):
    honest = [10, 11, 12, 13, 14, 15, 16, 17, 18, 19]
    partial = [value - lead for value in honest[:6]] + [50] * 4
    runs = rows("own", [sign * v for v in partial]), rows("paper", [sign * v for v in honest])
    (table,) = tables(*runs, headline=headline)

    row = cells(table, "own")
    assert (marked(table), float(row["worst tenth (J)"])) == (best, sign * 50)
    assert all(row[heading].endswith("‡") for heading in (table.header[1], "minus paper", "wins"))
    assert table.notes == [
        "‡ Hides bad episodes, as a median can. Such a headline is never marked as the best.",
        "own: its median leads, but paper has a better mean",
        f"own: behind paper in the mean, where the difference is {sign * (13 - 0.6 * lead):+.1f}",
    ]


def test_giving_up_does_not_pay_against_a_policy_that_is_once_infeasible(tables):
    runs = rows("own", [3, 3, 3, 50, 50]), rows("other", [2] * 5, [0, 1, 1, 1, 1])
    assert marked(tables(*runs, headline=MEDIAN_COST)[0]) == set()


@pytest.mark.parametrize(("headline", "sign"), [(MEDIAN_COST, 1), (MEDIAN_GAIN, -1)])
@pytest.mark.parametrize(("worst", "best"), [(303, {"own"}), (304, set())])
def test_giving_up_does_not_pay_against_a_hopeless_policy(tables, headline, sign, worst, best):
    runs = rows("own", [sign * 3, sign * 3, sign * worst]), rows("hopeless", [sign * 1000] * 3)
    (table,) = tables(*runs, headline=headline)
    assert marked(table) == best
    assert (f"own: its worst tenth averages {sign * 304}.0, far beyond its median" in table.notes) == (not best)


@pytest.mark.parametrize(("headline", "sign"), [(MEDIAN_COST, 1), (MEDIAN_GAIN, -1)])
@pytest.mark.parametrize(
    ("differences", "warned"),
    [([-1, -1, 0.5], False), ([-1, -1, 2], False), ([-1, -1, 2.3], True), ([0.5, 0.5, 9], False), ([1, 1, -9], False)],
)
def test_a_lead_is_questioned_only_if_the_mean_denies_it(tables, headline, sign, differences, warned):
    own = rows("own", [100 + sign * difference for difference in differences])
    (table,) = tables(own, rows("rival", [100] * 3), headline=headline)
    assert cells(table, "own")["minus rival"].endswith("‡") == warned


def test_notes_name_all_whom_they_concern(tables):
    pooled = rows("pool", [1, 2, 3], run="0") + rows("pool", [2, 3, 4], [1, 1, 0], run="1")
    runs = rows("crash", [0] * 3, error=["", "", "Oops"]), pooled, rows("paper", [5, 6, 7], warning=["", "", "slow"])
    (table,) = tables(*runs, notes={"pool": "shield=True", "paper": "shield=True"})
    assert (table.rows[0][:3], marked(table)) == (["crash", "failed", "–"], {"paper"})
    assert cells(table, "pool")["minus paper"] == "-3.50† (on 83%)"
    assert table.notes[1:] == [
        "crash: failed in 1 episode(s): Oops",
        "pool, paper: shield=True",
        "pool: 2 training runs pooled",
        "paper: a solver stopped short in 1 episode(s)",
    ]


def test_each_problem_has_its_own_table(tables):
    easy = [rows(name, [1, 2], problem="wind=none") for name in ("c", "d")]
    asked, other = tables(*easy, rows("a", [3, 4]), rows("b", [2, 3]))
    assert ([row[0] for row in asked.rows], marked(asked)) == (["a", "b"], {"b"})
    assert [row[0] for row in other.rows] == ["c", "d"]
    assert other.title == "toy, on another problem (wind=none): 2 episodes; lower cost is better"


def test_the_violations_are_those_of_infeasible_policies(add_toy):
    add_toy()
    runs = rows("fine", [1, 2]), rows("crash", [1, 2], error="Oops")
    assert violations_table(results_of(*runs).summary) is None

    broken = rows("own", [1, 2], [1, 0], violation_stride=[0.1, 1.2345])
    table = violations_table(results_of(*runs, broken).summary)
    assert (table.header, table.rows) == (["policy", "stride"], [["own", "1.23"]])
