"""Follow the tutorial and the worked guides block by block.

`sh` is run, `text` must be lines of the last output, `csv PATH` shows a file and `csv write PATH` writes one.
"""

import csv
import re
import shlex
import shutil
from decimal import Decimal
from pathlib import Path

import pytest
from markdown_it import MarkdownIt
from typer.testing import CliRunner

from gsc_hpc.cli.commands import app

DOCS = Path(__file__).parents[2] / "docs"
WORKED_GUIDES = [
    page
    for page in sorted((DOCS / "guides").glob("*.md"))
    if re.search("^```(csv|text)", page.read_text(encoding="utf-8"), re.MULTILINE)
]
SLOW_GUIDES = ("carbon", "study", "uncertainty", "what-ifs")  # each makes dozens of solves, or long ones
FIGURE = r"\d[\d,]*\.\d+"


def run(line):
    program, *arguments = shlex.split(line, comments=True)
    if [program, arguments[0]] == ["cp", "-r"]:
        shutil.copytree(*arguments[1:])
        return ""
    assert program == "gsc"
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == int(line.partition("# exits with")[2] or 0), f"{line}\n{result.output}"
    if arguments[0] == "solve" and result.exit_code == 0:
        assert "Optimal plan" in result.output
    return result.output


def check_figures(prose, printed):
    """Each figure was printed, or is a difference worked out in the text."""
    known = set(re.findall(FIGURE, printed))
    for figures in re.findall(f"({FIGURE}) − ({FIGURE}) = ({FIGURE})", prose):
        first, second, difference = (Decimal(figure.replace(",", "")) for figure in figures)
        assert first - second == difference
        known.add(figures[2])
    assert set(re.findall(FIGURE, prose)) <= known, prose


@pytest.fixture(autouse=True)
def in_a_clone(tmp_path, monkeypatch):
    for tables in ("tutorial", "guides/france", "guides/client"):
        shutil.copytree(DOCS / tables, tmp_path / "docs" / tables)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("gsc_hpc.config.settings.allowed_cores", lambda: 1)  # no processes to start


def follow(page):
    outputs = []
    for token in MarkdownIt().parse(page):
        match token.info.split():
            case ["sh"]:
                outputs += map(run, token.content.splitlines())
            case ["text"]:
                printed = iter(outputs[-1].splitlines())
                for line in token.content.splitlines():  # in order, since `in` consumes the iterator
                    assert line in printed, outputs[-1]
            case ["csv", "write", path]:
                Path(path).parent.mkdir(exist_ok=True)
                Path(path).write_text(token.content, encoding="utf-8")
            case ["csv", path]:
                assert Path(path).read_text(encoding="utf-8-sig") == token.content
            case _:
                assert token.type != "fence", f"a block that is not checked: {token.content}"
                check_figures(token.content, "".join(outputs))


@pytest.mark.parametrize(
    "guide",
    [
        pytest.param(guide, id=guide.stem, marks=[pytest.mark.slow] if guide.stem in SLOW_GUIDES else [])
        for guide in WORKED_GUIDES
    ],
)
def test_a_guide_runs_and_gives_the_output_that_it_shows(guide):
    follow(guide.read_text(encoding="utf-8"))


def test_the_tutorial_runs_and_gives_the_figures_that_it_quotes():
    page = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    follow(page)
    commands = set(re.findall(r"^gsc (\w+)", page, re.MULTILINE))
    assert commands == {"check", "solve", "pareto", "verify", "example", "compare", "evaluate", "sample"}

    sites = csv.DictReader(Path("results/front/points/03/sites.csv").read_text("utf-8-sig").splitlines())
    advice = re.findall(r"^\| ([A-Z]\w+) \| (\w*) ?\| (\w+) \|$", page, re.MULTILINE)
    assert advice == [(site["id"], site["option"], site["change"]) for site in sites]
    assert Path("results/cheapest/report.html").is_file() and Path("results/front/report.html").is_file()
