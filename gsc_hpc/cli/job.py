"""A run described by a TOML job file, by flags, or by both."""

from dataclasses import fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

from gsc_hpc.cluster.options import RULES
from gsc_hpc.errors import InputError
from gsc_hpc.job_rules import load_toml
from gsc_hpc.settings import ADDRESSES, Settings

_PLACES = ("network", "out", "format")


class Job(NamedTuple):
    network: Path
    out: Path
    format: str | None
    settings: Settings


def make_job(
    config: Path | None,
    network: Path | None,
    out: Path | None,
    format: str | None,
    flags: dict[str, Any],
    default_backend: str | None = None,
) -> Job:
    """Flags win over the file, whose paths are relative to the file itself."""
    places, given, problems = _read(config) if config else ({}, {}, [])
    flags = {name: value for name, value in flags.items() if value not in (None, (), [])}
    if slurm_flags := {name: flags.pop(name) for name in RULES if name in flags}:
        table = given.get("slurm", {})
        if slurm_flags.keys() & {"memory", "memory_per_cpu"}:  # either replaces the other
            table = {name: value for name, value in table.items() if not name.startswith("memory")}
        given["slurm"] = table | slurm_flags
    given |= flags
    if default_backend and not ADDRESSES.keys() & given.keys():
        given.setdefault("backend", default_backend)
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
    document, problems = load_toml(path), []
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
    if not isinstance(slurm := document.pop("slurm", {}), dict):
        problems.append(f"{path}: slurm must be a table, headed [slurm].")
    elif slurm:
        given["slurm"] = {name.replace("-", "_"): value for name, value in slurm.items()}
    places = {}
    for key, value in document.items():
        if key not in _PLACES:
            problems.append(
                f"{path}: unknown key {key}; a job has {', '.join(_PLACES)}, [solve] and [slurm]."
            )
        elif not isinstance(value, str):
            problems.append(f"{path}: {key} must be text.")
        else:
            places[key] = value
    return places, given, problems
