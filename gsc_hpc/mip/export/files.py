"""Writes a network's MILP to a file."""

from pathlib import Path

from gsc_hpc import __version__
from gsc_hpc.compile.model import CompiledModel
from gsc_hpc.errors import InputError
from gsc_hpc.mip.columns import Variant
from gsc_hpc.mip.export.formats import lp_text, mps_text
from gsc_hpc.mip.export.labels import legal
from gsc_hpc.mip.export.named_program import name_program
from gsc_hpc.mip.horizon import HorizonFormulation
from gsc_hpc.mip.program import Program
from gsc_hpc.model.income import has_income_or_trading
from gsc_hpc.model.network import Network
from gsc_hpc.util.atomic import replace_files

_WRITERS = {".mps": mps_text, ".lp": lp_text}
_VARIANTS: dict[str, Variant] = {"strong": "strong", "weak": "weak"}


def check_export(path: Path, formulation: str) -> None:
    problems = []
    if path.is_dir():
        problems.append(f"{path}: is a folder. Name a file, such as {path / 'model.mps'}.")
    elif path.suffix.lower() not in _WRITERS:
        problems.append(f"{path}: the name must end in {' or '.join(_WRITERS)}, which chooses the format.")
    if formulation not in _VARIANTS:
        problems.append(f"formulation must be {' or '.join(_VARIANTS)}, not {formulation!r}.")
    if problems:
        raise InputError(*problems)


def export_milp(network: Network, path: Path, formulation: str = "strong") -> Program:
    """Write the whole file or nothing, and return the program that it holds."""
    check_export(path, formulation)
    data = CompiledModel(network)
    named = name_program(HorizonFormulation(data, _VARIANTS[formulation]))
    named.program.cost[0] -= data.offset  # the column `constant`, so that the objective is the true one
    comments = [
        f"The {formulation} formulation, from gsc-hpc {__version__}, in the units of the tables.",
        *_objective_words(network),
        *["It is less revenue and plus trading."] * has_income_or_trading(network),
        f"The network's hash is {network.digest}.",
        *named.legend,
    ]
    text = _WRITERS[path.suffix.lower()](named, legal(network.name or "network"), comments)
    try:
        replace_files(path.parent, {path.name: (block.encode("ascii") for block in text)})
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}.") from error
    return named.program


def _objective_words(network: Network) -> list[str]:
    if network.format_version < 3:
        return [f"The objective is cost + {network.co2_price:.15g} CO2 + {network.water_price:.15g} water."]
    blocks = network.horizon
    objective = "the expected value"
    weight = blocks.risk_weight
    if weight:
        objective = (
            f"{1 - weight:.15g} of {objective} + {weight:.15g} of its CVaR at {blocks.risk_level:.15g}"
        )
    return [
        "A scenario's value is cost + CO2 + water, at each period's prices in that scenario,",
        f"summed over the periods at a discount rate of {blocks.discount_rate:.15g}.",
        f"The objective is {objective}.",
    ]
