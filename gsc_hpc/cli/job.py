"""A run described by a TOML job file, by flags, or by both."""

import tomllib
from dataclasses import fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

from gsc_hpc.errors import InputError
from gsc_hpc.settings import Settings

_PLACES = ("network", "out", "format")


class Job(NamedTuple):
    network: Path
    out: Path
    format: str | None
    settings: Settings


def make_job(
    config: Path | None, network: Path | None, out: Path | None, format: str | None, flags: dict[str, Any]
) -> Job:
    """Flags win over the file, whose paths are relative to the file itself."""
    places, given, problems = _read(config) if config else ({}, {}, [])
    given |= {name: value for name, value in flags.items() if value is not None}
    paths = {
        name: config.parent / Path(places[name]).expanduser()
        for name in ("network", "out")
        if config and name in places
    }
    network = network or paths.get("network")
    if network is None:
        problems.append("Name a network: gsc solve NETWORK, or `network` in the job file.")
    try:
        settings = Settings.of(**given)
    except InputError as error:
        problems += error.problems
    if problems or network is None:
        raise InputError(*problems)
    return Job(network, out or paths.get("out", Path("results")), format or places.get("format"), settings)


def _read(path: Path) -> tuple[dict[str, str], dict[str, Any], list[str]]:
    try:
        document = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from error
    except ValueError as error:
        raise InputError(f"{path}: is not TOML: {error}.") from error
    problems = []
    table = document.pop("solve", {})
    if not isinstance(table, dict):
        problems.append(f"{path}: solve must be a table, headed [solve].")
        table = {}
    names = [setting.name for setting in fields(Settings)]
    given = {key.replace("-", "_"): value for key, value in table.items()}
    for key in sorted(given.keys() - set(names)):
        del given[key]
        hint = "".join(f" Did you mean {name}?" for name in get_close_matches(key, names, 1))
        problems.append(f"{path}: [solve] has no setting {key}.{hint}")
    places = {}
    for key, value in document.items():
        if key not in _PLACES:
            problems.append(f"{path}: unknown key {key}; a job has {', '.join(_PLACES)} and [solve].")
        elif not isinstance(value, str):
            problems.append(f"{path}: {key} must be text.")
        else:
            places[key] = value
    return places, given, problems
