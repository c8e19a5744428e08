"""The reference names every command and option."""

import re
from pathlib import Path

from typer.main import get_command

from gsc_hpc.cli.commands import app

REFERENCE = Path(__file__).parents[2] / "docs" / "reference"


def test_the_reference_names_every_command_and_option():
    text = "".join(page.read_text(encoding="utf-8") for page in REFERENCE.glob("*.md"))
    commands = get_command(app).commands
    assert set(re.findall(r"^\| \[?`gsc (\w+)", text, re.MULTILINE)) == set(commands)

    documented = set(re.findall(r"--[\w-]+", text))
    for name, command in commands.items():
        options = {flag for parameter in command.params for flag in parameter.opts if flag.startswith("--")}
        assert options <= documented, name
