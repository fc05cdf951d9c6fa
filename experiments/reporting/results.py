"""What an evaluation gives: its rows, their summary, its tables and its files."""

import json
import os
import re
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Group

from uavgym.baselines.suite import get_suite
from uavgym.core.config import Config
from uavgym.core.errors import InputError
from uavgym.core.registry import get_scenario
from uavgym.core.scenario import Scenario
from uavgym.experiments.evaluation.episode import Row
from uavgym.experiments.evaluation.statistics import Summary, summarise
from uavgym.experiments.printing import Printable
from uavgym.experiments.reporting.summary_tables import main_tables
from uavgym.experiments.reporting.tables import write_csv
from uavgym.files.storage import replacing

FORMAT = "uavgym-results"
VERSION = 3  # which adds `seconds_alone` to the summary of an agent
NAME = "results.json"


@dataclass
class Results:
    """What `evaluate` returns. Print it with Rich for the table.

    Attributes:
        scenario: The scenario's name.
        config: Its settings.
        episodes: A dict for each policy and episode, as in `episodes.csv`.
        summary: A dict for each policy by name, as in `summary.csv`. docs/statistics.md explains its keys.
        versions: Of Python and the packages.

    Example:
        >>> results = evaluate("tdoa", ["tour", "bcd-pso"], out="results/tdoa")
        >>> print(results.markdown())
        >>> results.summary["tour"]["headline"]
    """

    scenario: str
    config: dict[str, Any] = field(repr=False)
    episodes: list[Row] = field(repr=False)
    summary: dict[str, Summary]
    versions: dict[str, str] = field(repr=False)

    @staticmethod
    def read(path: str | os.PathLike[str]) -> "Results":
        """Open the results that `evaluate` stored.

        The summary of a file of version 1 is computed afresh from its episodes, since its intervals are too narrow.
        The file is left as it is.

        Args:
            path: The folder that was given as `out`, or the `results.json` in it.

        Returns:
            The results, as `evaluate` returns them.

        Raises:
            InputError: The file is missing, damaged, or of a later version of uavgym.

        Example:
            >>> print(Results.read("results/tdoa").latex())
        """
        file = Path(path, NAME) if Path(path).is_dir() else Path(path)
        try:
            return _from_json(json.loads(file.read_bytes()))
        except OSError as error:
            raise InputError(f"cannot read {file}: {error.strerror}") from None
        except InputError as error:
            raise InputError(f"{file}: {error}") from None
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            raise InputError(f"{file} is damaged ({type(error).__name__}: {error}): evaluate again") from None

    def markdown(self) -> str:
        """The table with its title and notes. Policies that solved another problem follow in their own table."""
        return Printable("\n".join(table.markdown() for table in main_tables(scenario_of(self), self.summary)))

    def latex(self) -> str:
        """The same as a `tabular`, which needs the package booktabs. The title and the notes are comments."""
        return Printable("\n".join(table.latex() for table in main_tables(scenario_of(self), self.summary)))

    def __rich__(self) -> Group:
        return Group(*main_tables(scenario_of(self), self.summary, brief=True))


def scenario_of(results: Results) -> Scenario:
    """The scenario in the variant that was evaluated, by whose `headline` the summary ranks."""
    return get_scenario(results.scenario).variant_for(results.config)


def write_results(results: Results, folder: Path) -> None:
    """Write the two CSV files, `results.json`, and the table as Markdown and LaTeX."""
    write_csv(folder / "episodes.csv", results.episodes, last=("warning", "error"))
    write_csv(folder / "summary.csv", list(results.summary.values()), last=("note", "error"))

    head = {"format": FORMAT, "version": VERSION, "env_id": get_scenario(results.scenario).env_id}
    texts = {
        NAME: json.dumps(head | vars(results), indent=1),
        "table.md": results.markdown(),
        "table.tex": results.latex(),
    }
    for name, text in texts.items():
        with replacing(folder / name) as file:
            file.write(text)


def _from_json(stored: dict[str, Any]) -> Results:
    if stored.get("format") != FORMAT:
        raise InputError(f"its format is not {FORMAT}")
    if stored["version"] > VERSION:
        raise InputError(f"it has version {stored['version']}, and this uavgym reads up to {VERSION}: upgrade it")

    results = Results(**{part.name: stored[part.name] for part in fields(Results)})
    if stored["version"] == 1:
        results = _summarise_afresh(results)
    results.markdown()  # a damaged summary shows here, where the file can be named
    return results


def _summarise_afresh(old: Results) -> Results:
    """Migrate version 1, which has bootstrap intervals, and which tells of another problem only in a policy's note."""
    scenario = get_scenario(old.scenario)
    suite = get_suite(old.scenario)
    config = scenario.config.parse(old.config)

    notes = {name: summary["note"] for name, summary in old.summary.items()}
    problems = {name: _problem_in_note(config, note) for name, note in notes.items()}
    rows = [row | {"problem": problems[row["policy"]]} for row in old.episodes]

    bound_by_seed = {row["seed"]: row["bound"] for row in rows if "bound" in row}
    bounds = np.array(list(bound_by_seed.values()), float) if bound_by_seed else None

    summaries = summarise(scenario, rows, suite.paper, bounds, suite.rival)
    return replace(old, summary={s["policy"]: s | {"note": notes[s["policy"]]} for s in summaries})


def _problem_in_note(config: Config, note: str) -> str:
    """The settings by which a policy's problem differs from that of `config`, such as "scheduling=auto", or ""."""
    asked = config.problem()
    noted = re.findall(r"(?:^|, )(\w+)=([^,;]+)", note)  # not those after "trained with"
    flown = config.replace(**{key: value for key, value in noted if key in asked}).problem()
    return ", ".join(f"{key}={value}" for key, value in flown.items() if value != asked[key])
