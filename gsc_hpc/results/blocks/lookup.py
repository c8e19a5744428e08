"""The plan in a solution of format 3, found again in a network block by block."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

from gsc_hpc.model.audit.names import said_of
from gsc_hpc.model.block_networks import BlockNetworks
from gsc_hpc.model.blocks import EACH
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.results.plan_lookup import Document, PlanLookup

_BY_BLOCK = ("flows", "production", "made", "unserved")


class SolutionBlocks:
    """A solution's rows by the ids of their period and scenario, which are "" where there are none."""

    def __init__(self, solution: Mapping[str, Any]) -> None:
        self.sites: dict[str, list[Document]] = defaultdict(list)
        for row in solution["sites"]:
            self.sites[row.get("period") or ""].append(row)
        self._rows: dict[tuple[str, str], dict[str, list[Document]]] = defaultdict(lambda: defaultdict(list))
        for table in _BY_BLOCK:
            for row in solution.get(table) or ():
                self._rows[row.get("period") or "", row.get("scenario") or ""][table].append(row)
        self._frames: dict[tuple[str, str], Any] = {}
        if solution["flows"] is None:
            flows = solution["flow_table"]
            keys = [name for name in ("period", "scenario") if name in flows.columns]
            for frame in flows.partition_by(keys) if keys else [flows]:
                first = frame.row(0, named=True)
                self._frames[first.get("period") or "", first.get("scenario") or ""] = frame

    @property
    def blocks(self) -> list[tuple[str, str]]:
        """Those that have any row."""
        return list(dict.fromkeys([*self._frames, *self._rows]))

    def block(self, period: str, scenario: str) -> Document:
        """As the solution of a network without periods or scenarios."""
        rows = self._rows.get((period, scenario), {})
        solution = {table: rows.get(table, []) for table in _BY_BLOCK} | {"sites": self.sites.get(period, [])}
        if (frame := self._frames.get((period, scenario))) is not None:
            solution["flows"] = frame.to_dicts()
        return solution


class BlockLookup:
    """Notes each name that the network lacks."""

    def __init__(self, network: Network, solution: Mapping[str, Any]) -> None:
        assert network.blocks
        blocks, rows, networks = network.blocks, SolutionBlocks(solution), BlockNetworks(network)
        self.faults: list[str] = []
        self.trips: dict[tuple[int, int], Counter[int]] = {}  # as stated, by block and lane
        for kind, known, named in (
            ("period", blocks.periods, [*rows.sites, *(period for period, _ in rows.blocks)]),
            ("scenario", blocks.scenarios, [scenario for _, scenario in rows.blocks]),
        ):
            self.faults += [
                f"There is no {kind} {name!r}." if name else f"Some rows do not name their {kind}."
                for name in sorted(set(named).difference(known))
            ]
        plans = []
        for period, period_id in enumerate(blocks.periods):
            lookup = PlanLookup(network)
            design, row = lookup.design(rows.sites.get(period_id, [])), []
            self._note(blocks.name(period, EACH), lookup.faults)
            for scenario, scenario_id in enumerate(blocks.scenarios):
                own = lookup.for_block(networks.block(period, scenario))
                row.append(own.plan(design, rows.block(period_id, scenario_id)))
                self._note(blocks.name(period, scenario), [*own.faults, *own.misstated_weights()])
                self.trips[period, scenario] = own.stated_trips()
            plans.append(tuple(row))
        self.plan = BlockPlan(tuple(plans))

    def _note(self, where: str, faults: list[str]) -> None:
        self.faults += [said_of(where, fault) for fault in faults]
