"""A run described by a TOML job file, by flags, or by both."""

from collections.abc import Sequence
from dataclasses import fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

from gsc_hpc.config.settings import ADDRESSES, Settings
from gsc_hpc.config.slurm import RULES
from gsc_hpc.config.toml_rules import WHOLE, KeyRule, checked, load_toml
from gsc_hpc.errors import InputError
from gsc_hpc.studies.front.request import RULES as FRONT_RULES
from gsc_hpc.studies.front.request import Request

_KEYS = {"network": str, "out": str, "format": str, "single_source": bool}
_RANGES = KeyRule(
    "text, or a list of texts",
    lambda value: all(isinstance(x, str) for x in (value if isinstance(value, list) else [value])),
)
_OUT = {
    "solve": "results",
    "pareto": "results/front",
    "compare": "results/comparison",
    "evaluate": "results/evaluation",
    "whatif": "results/what-ifs",
}


class Job(NamedTuple):
    network: Path
    out: Path
    format: str | None
    settings: Settings
    front: Request  # what `gsc pareto` would find
    single_source: bool = False
    designs: int = 20  # of the what-ifs, the most that `gsc compare` tries in every scenario
    vary: Sequence[str] = ()  # what `gsc whatif` sweeps
    alternatives: int = 0  # that `gsc solve` looks for
    command: str = "solve"


def make_job(
    config: Path | None,
    network: Path | None,
    out: Path | None,
    format: str | None,
    flags: dict[str, Any],
    default_backend: str | None = None,
    command: str = "solve",
) -> Job:
    """Flags win over the file, whose paths are relative to the file itself."""
    places, given, problems = _read(config) if config else ({}, {}, [])
    flags = {name: value for name, value in flags.items() if value not in (None, (), [])}
    single_source = flags.pop("single_source", False) or places.get("single_source", False)
    if slurm_flags := {name: flags.pop(name) for name in RULES if name in flags}:
        table = given.get("slurm", {})
        if slurm_flags.keys() & {"memory", "memory_per_cpu"}:  # either replaces the other
            table = {name: value for name, value in table.items() if not name.startswith("memory")}
        given["slurm"] = table | slurm_flags
    front = given.pop("pareto", {}) | {name: flags.pop(name) for name in FRONT_RULES if name in flags}
    request = Request.of(front, problems)
    comparison = given.pop("compare", {}) | ({"designs": flags.pop("designs")} if "designs" in flags else {})
    comparison = checked(comparison, {"designs": WHOLE}, "compare", problems)
    sweep = given.pop("whatif", {}) | ({"vary": flags.pop("vary")} if "vary" in flags else {})
    vary = checked(sweep, {"vary": _RANGES}, "whatif", problems).get("vary", ())
    given |= flags
    count = {"alternatives": given.pop("alternatives", 0)}
    own = comparison | checked(count, {"alternatives": WHOLE}, "solve", problems)
    own["command"] = command
    own["vary"] = [vary] if isinstance(vary, str) else vary
    if default_backend and not ADDRESSES.keys() & given.keys():
        given.setdefault("backend", default_backend)
    paths = {
        name: config.parent / Path(places[name]).expanduser()
        for name in ("network", "out")
        if config and name in places
    }
    network = network or paths.get("network")
    if network is None:
        problems.append("Name a network: as the first argument, or as `network` in the job file.")
    try:
        settings = Settings.of(**given)
    except InputError as error:
        problems += error.problems
    if problems or network is None:
        raise InputError(*problems)
    out = out or paths.get("out", Path(_OUT[command]))
    return Job(network, out, format or places.get("format"), settings, request, single_source, **own)


def _read(path: Path) -> tuple[dict[str, Any], dict[str, Any], list[str]]:
    document, problems = load_toml(path), []
    table = document.pop("solve", {})
    if not isinstance(table, dict):
        problems.append(f"{path}: solve must be a table, headed [solve].")
        table = {}
    names = [*(setting.name for setting in fields(Settings)), "alternatives"]
    given = {key.replace("-", "_"): value for key, value in table.items()}
    for key in sorted(given.keys() - set(names)):
        del given[key]
        hint = "".join(f" Did you mean {name}?" for name in get_close_matches(key, names, 1))
        hint = " It goes at the top, beside network." if key == "single_source" else hint
        problems.append(f"{path}: [solve] has no setting {key}.{hint}")
    for heading in ("slurm", "pareto", "compare", "whatif"):
        if not isinstance(table := document.pop(heading, {}), dict):
            problems.append(f"{path}: {heading} must be a table, headed [{heading}].")
        elif table:
            given[heading] = {name.replace("-", "_"): value for name, value in table.items()}
    places = {}
    for written, value in document.items():
        if (key := written.replace("-", "_")) not in _KEYS:
            problems.append(
                f"{path}: unknown key {written}; a job has {', '.join(_KEYS)}, "
                "[solve], [pareto], [compare], [whatif] and [slurm]."
            )
        elif not isinstance(value, _KEYS[key]):
            problems.append(f"{path}: {key} must be {'text' if _KEYS[key] is str else 'true or false'}.")
        else:
            places[key] = value
    return places, given, problems
