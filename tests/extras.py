"""What a user who lacks an extra should be told to run, in a clone or not."""

import tomllib
from pathlib import Path


def install_command(extra):
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
    (requirement,) = project["project"]["optional-dependencies"][extra]
    return f"pip install '{requirement}'"
