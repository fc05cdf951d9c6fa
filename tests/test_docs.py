"""Every code block and command in the manual runs, and every link leads somewhere."""

import csv
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from tests import api_page
from uavgym import baselines, scenario_names
from uavgym.agents.recipes.recipe import Recipe
from uavgym.baselines.suite import get_suite
from uavgym.experiments.cli import app, main

ROOT = Path(__file__).parents[1]
PAGES = {
    str(path.relative_to(ROOT)): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def shortened(code):
    """The same block with shorter trainings and fewer episodes. The demo stays as it is."""
    code = code.replace(".learn(200_000)", ".learn(1)").replace("steps=2_000_000", "steps=1")
    return re.sub(r"episodes=[12]0,", "episodes=2,", code)


def run_line(line):
    words = shlex.split(line, comments=True)
    if words[:2] == ["python", "train.py"]:
        with pytest.raises(SystemExit) as stop:
            main(words[2:])
        assert stop.value.code == 0, line
    elif words[:1] == ["make"]:  # this test runs inside one of its targets
        subprocess.run(["make", "--dry-run", *words[1:]], cwd=ROOT, check=True, capture_output=True)
    elif words[:2] == ["pip", "install"]:  # test_packaging.py installs for real
        extras = re.findall(r"\w+", words[2].removeprefix("."))
        assert all(f"\n{extra} = [" in (ROOT / "pyproject.toml").read_text() for extra in extras), line
    elif words:
        subprocess.run([sys.executable if word == "python" else word for word in words], check=True)


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES)
def test_the_blocks_of_a_page_run_in_order(page, own_registry, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    for scenario in scenario_names():
        monkeypatch.setattr(get_suite(scenario), "baselines", dict(get_suite(scenario).baselines))
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    namespace, blocks = {"__name__": "__main__"}, BLOCK.findall(PAGES[page])
    assert 2 * len(blocks) == PAGES[page].count("```")
    for language, title, body in blocks:
        if title:
            Path(title).write_text(body, encoding="utf-8")
        elif language == "python":
            exec(compile(shortened(body), page, "exec"), namespace)
        for line in body.replace("\\\n", " ").splitlines() if language == "bash" else ():
            run_line(line)
    if page == "README.md":  # it ran the demo
        with Path("runs/demo/results/summary.csv").open(encoding="utf-8") as file:
            summary = {row["policy"]: row for row in csv.DictReader(file)}
        assert float(summary["agent"]["headline_high"]) < float(summary["tdua"]["headline_low"])
        assert float(summary["agent"]["difference_high"]) < 0, "the agent beats the paper's method"


def test_commands_too_long_to_run_at_least_parse():
    commands = typer.main.get_command(app).commands
    lines = re.findall(r"python train\.py ([a-z][^`\n|#]*)", "\n".join(PAGES.values()).replace("\\\n", " "))
    assert len(lines) > 20
    for name, *words in map(shlex.split, lines):
        assert commands[name].make_context(name, words).params, name


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", PAGES[page])):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_every_baseline_option_and_recipe_field_is_documented():
    for scenario in scenario_names():
        section = PAGES[f"docs/baselines/{scenario}.md"]
        for name in set(baselines.names(scenario)) - {"random", "constant"}:
            assert all(f"`{word}`" in section for word in (name, *get_suite(scenario)[name].options.model_fields)), name
    assert [name for name in Recipe.model_fields if f"`{name}`" not in PAGES["docs/training.md"]] == []


def test_the_api_page_is_that_of_the_docstrings():
    assert PAGES["docs/api.md"] == api_page.page(), "run: python -m tests.api_page"


def test_the_notebook_is_the_tutorial():
    import jupytext  # the integration tests import this file, and lack it

    page, notebook = (jupytext.read(ROOT / "docs" / f"tutorial.{kind}").cells for kind in ("md", "ipynb"))
    assert [cell.source for cell in notebook] == [cell.source for cell in page], "see CONTRIBUTING.md for the command"

    blocks = [body.strip() for language, _, body in BLOCK.findall(PAGES["docs/tutorial.md"]) if language == "python"]
    assert [cell.source for cell in notebook if cell.cell_type == "code"] == blocks
