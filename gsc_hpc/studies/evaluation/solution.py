"""The design in a solution.json, and the figures that it had in its own sample."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gsc_hpc.errors import InputError
from gsc_hpc.model.block_networks import BlockNetworks
from gsc_hpc.model.income import has_income_or_trading
from gsc_hpc.model.network import METRICS, Network, Status
from gsc_hpc.model.plan import CLOSED
from gsc_hpc.results.plan_lookup import Document, PlanLookup
from gsc_hpc.studies.designs import Design
from gsc_hpc.studies.evaluation.optimism import OwnSample
from gsc_hpc.studies.scenario_networks import with_blocks
from gsc_hpc.util.arrays import Ints, Mask
from gsc_hpc.util.wording import listed

MOST_FAULTS = 10


def design_in(network: Network, solution: Document, path: Path | str) -> Design:
    """Exactly as stated, or InputError. A design without periods is kept in all of the network's."""
    blocks, by_period = network.horizon, defaultdict(list)
    for row in solution["sites"]:
        by_period[str(row.get("period") or "")].append(row)
    if by_period and by_period.keys() not in ({""}, set(blocks.periods)):
        own = listed(blocks.periods) if blocks.has_periods else "none"
        raise InputError(f"{path}: is for the periods {listed(list(by_period))}, but the network has {own}.")
    networks, options, suppliers, faults = BlockNetworks(with_blocks(network, blocks)), [], [], []
    for period, name in enumerate(blocks.periods):
        block, lookup = networks.block(period, 0), PlanLookup(network)
        options.append(lookup.design(by_period.get(name) or by_period[""]))
        rules = block.supplier_rules
        suppliers.append(~rules.is_chosen)
        suppliers[-1][[node for node, row in lookup.supplier_rows.items() if row["open"]]] = True
        runs, status = (
            np.append(suppliers[-1], options[-1] != CLOSED),
            np.append(rules.status, block.sites.status),
        )
        faults += lookup.faults or [
            f"{network.node_name(node)} has the status {Status(status[node]).name.lower()}"
            f"{f' in {name}' * blocks.has_periods}, and the design goes against it."
            for node in np.flatnonzero(status == np.where(runs, Status.CLOSED, Status.OPEN)).tolist()
        ]
    faults += _broken_stages(network, options, suppliers)
    if faults := list(dict.fromkeys(faults)):
        more = [f"And {len(faults) - MOST_FAULTS:,} more."] * (len(faults) > MOST_FAULTS)
        raise InputError(*(f"{path}: {fault}" for fault in faults[:MOST_FAULTS] + more))
    return Design(np.array(options), np.array(suppliers) if rules.is_chosen.any() else None)


def _broken_stages(network: Network, options: list[Ints], suppliers: list[Mask]) -> Iterator[str]:
    blocks = network.horizon
    choices = np.column_stack([suppliers, options])
    is_same_stage = np.diff(blocks.stage) == 0
    for before, node in np.argwhere((choices[1:] != choices[:-1]) & is_same_stage[:, None]).tolist():
        periods = f"{blocks.periods[before]} and {blocks.periods[before + 1]}"
        stage = blocks.stages[before]
        yield f"{network.node_name(node)} differs between {periods}, which are both of the stage {stage}."


def in_sample(network: Network, solution: Document) -> dict[str, float | None]:
    """Totals of one period are not set beside those of several."""
    if not _has_same_periods(network, solution):
        return {}
    figures = {name: solution.get(name) for name in ("objective", *METRICS)}
    figures |= {name: _number(solution, name) for name in ("revenue", "trading") if name in solution}
    risk = solution.get("risk") or dict.fromkeys(("expected_value", "cvar"), solution.get("objective"))
    figures |= {name: _number(risk, name) for name in ("expected_value", "cvar")}
    customers = solution.get("customers")
    demand, unserved = (
        sum(_number(row, name) or 0.0 for row in customers) if isinstance(customers, list) else 0.0
        for name in ("demand", "unserved")
    )
    service = 1 - unserved / demand if demand else None
    return figures | {"service": service, "mean_km": _number(solution.get("service"), "mean_km")}


def own_sample(network: Network, solution: Document) -> OwnSample | None:
    """None where its values are missing, or are not of the same periods. Stress tests are left out."""
    rows = solution.get("scenarios")
    if not (isinstance(rows, list) and rows):
        rows = [{"value": solution.get("objective"), "probability": 1.0}]
    rows = [row for row in rows if _number(row, "probability") != 0]
    values = np.array([_number(row, "value") for row in rows], float)
    chances = np.array([_number(row, "probability") for row in rows], float)
    least = -np.inf if has_income_or_trading(network) else 0.0
    if not (
        _has_same_periods(network, solution) and rows and (values >= least).all() and (chances > 0).all()
    ):
        return None
    return OwnSample(values, chances / chances.sum())


def _has_same_periods(network: Network, solution: Document) -> bool:
    periods = solution.get("periods")
    return (len(periods) if isinstance(periods, list) and periods else 1) == len(network.horizon.periods)


def _number(row: Any, name: str) -> float | None:
    value = row.get(name) if isinstance(row, dict) else None
    return value if isinstance(value, float) and np.isfinite(value) else None
