from pathlib import Path

import pytest

from gsc_hpc.cli.manual import refreshed

REFERENCE = Path(__file__).parents[2] / "docs" / "reference"


@pytest.mark.parametrize(
    ("name", "word"), [("tables", "`fixed_cost`"), ("commands", "`--cut <percent>`"), ("results", "`lon`")]
)
def test_the_generated_parts_of_the_reference_are_current(name, word):
    page = (REFERENCE / f"{name}.md").read_text(encoding="utf-8")
    assert refreshed(page) == page, "run: python -m gsc_hpc.cli.manual docs"
    assert word in refreshed(page.replace(word, "")), "what is lost is written again"
