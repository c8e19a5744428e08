"""What last year's flows say of the model: the freight against what was paid, and where they disagree."""

import math
from typing import Any

import numpy as np

from gsc_hpc.analysis.as_is.deliveries import differing_deliveries, expected_weights
from gsc_hpc.analysis.as_is.pricing import LastYear, legs_of
from gsc_hpc.analysis.plan_charges import PlanCharges
from gsc_hpc.model.audit.names import of_product
from gsc_hpc.model.network import Network
from gsc_hpc.model.operations import ANY
from gsc_hpc.model.recorded_flows import Legs
from gsc_hpc.util.arrays import Floats, Mask
from gsc_hpc.util.wording import counted

FILLED_IN = "filled in"
_MOST_DELIVERIES = 3  # that are told one by one
Row = dict[str, Any]


class Findings:
    def __init__(self, year: LastYear) -> None:
        self._year = year
        self._records = records = year.records
        self._network = network = year.priced.network
        plan = year.priced.plan.plans[0][0]
        self._index = records.leg_index(network)
        self._flows, weight = legs_of(network, plan)
        self._leg = self._index.find(self._flows)[1]
        charges = PlanCharges(network, plan, year.priced.checked.blocks[0][0]).flows
        self._figures = np.column_stack([weight, charges[:, :2]])  # (flows, 3) weight, cost, CO2
        self._of_legs = np.zeros((len(records.weight) + 1, 3))
        np.add.at(self._of_legs, self._leg, self._figures)
        self._of_legs = self._of_legs[:-1]

    def lanes(self) -> list[Row]:
        """A row for each leg, and then for each flow that was filled in."""
        records = self._records
        sources = np.where(np.isnan(records.weight), "current_source", "baseline").tolist()
        rows = self._rows(records.legs, sources, self._of_legs, records.weight, records.paid)
        modes: dict[int, dict[str, None]] = {}
        for leg, mode in zip(self._leg.tolist(), self._flows.mode.tolist(), strict=True):
            modes.setdefault(leg, {})[records.mode_names[mode]] = None
        for leg, row in enumerate(rows):
            row["mode"] = row["mode"] or ", ".join(filter(None, modes.get(leg, ()))) or None
        is_filled = self._leg < 0
        unknown = np.full(is_filled.sum(), np.nan)
        filled = self._flows.take(is_filled)
        return rows + self._rows(
            filled, [FILLED_IN] * len(unknown), self._figures[is_filled], unknown, unknown
        )

    def filled_in(self) -> list[Row]:
        """By the types of their two ends."""
        types = self._network.node_types
        rows: dict[tuple[str, str], Row] = {}
        for flow in np.flatnonzero(self._leg < 0).tolist():
            ends = types[self._flows.origin[flow]], types[self._flows.destination[flow]]
            row = rows.setdefault(
                ends, {"origin_type": ends[0], "destination_type": ends[1], "flows": 0, "weight": 0.0}
            )
            row["flows"] += 1
            row["weight"] += float(self._figures[flow, 0])
        return list(rows.values())

    def freight(self) -> Row | None:
        """Over the legs that say what was paid. `absolute_difference` does not let their errors cancel."""
        has_bill = ~np.isnan(self._records.paid)
        if not has_bill.any():
            return None
        paid = self._records.paid[has_bill]
        modelled = self._of_legs[has_bill, 1]
        return {
            "lanes": len(paid),
            "paid": math.fsum(paid),
            "modelled": math.fsum(modelled),
            "difference": math.fsum(modelled - paid),
            "absolute_difference": math.fsum(np.abs(modelled - paid)),
        }

    def rounding(self) -> Row | None:
        """The legs whose weight was moved by no more than the rounding of their group's figures."""
        moved = self._moved()
        is_rounded = (moved > 1e-9 * self._records.weight) & ~self._is_adjusted()
        return (
            {"lanes": int(is_rounded.sum()), "largest": float(moved[is_rounded].max())}
            if is_rounded.any()
            else None
        )

    def breaks(self) -> list[str]:
        """Those that the audit cannot see, since the network was made to fit."""
        year = self._year
        network = self._network
        legs = self._records.legs
        sentences = list(year.missing_lanes)
        for leg in np.flatnonzero(self._is_adjusted()):
            ends = f"{network.node_name(legs.origin[leg])} to {network.node_name(legs.destination[leg])}"
            given = _amount(network, self._records.weight[leg], legs.product[leg])
            priced = _amount(network, self._of_legs[leg, 0], legs.product[leg])
            sentences.append(
                f"The flows do not balance with {given} from {ends}, which is priced as {priced}."
            )
        return sentences

    def other_deliveries(self) -> list[str]:
        """Those that differ from the orders. Many are summed up, so as not to hide the other breaks."""
        network = self._network
        groups = np.flatnonzero(differing_deliveries(self._year.ordered, self._records))
        legs = self._records.legs.take(self._index.first[groups])
        recorded = self._index.totals(self._records.weight)[groups]
        expected = expected_weights(self._year.ordered, self._records)[groups]

        def told(row: int) -> str:
            got = _amount(network, recorded[row], legs.product[row])
            ordered = _amount(network, expected[row], legs.product[row])
            return f"{network.node_name(legs.destination[row])} received {got}, for a demand of {ordered}."

        if len(groups) <= _MOST_DELIVERIES:
            return [told(row) for row in range(len(groups))]
        furthest = int(np.argmax(np.abs(recorded - expected) / np.maximum(recorded, expected)))
        customers = counted(len(set(legs.destination.tolist())), "customer")
        totals = f"{_amount(network, math.fsum(recorded), ANY)} in all, for {math.fsum(expected):,.10g}"
        return [
            f"The deliveries to {customers} differ from the orders: {totals}. Furthest off, {told(furthest)}"
        ]

    def _moved(self) -> Floats:
        return np.abs(self._of_legs[:, 0] - self._records.weight)

    def _is_adjusted(self) -> Mask:
        """(legs,) A site's intake also takes up the rounding of what it sent on."""
        records = self._records
        legs = records.legs
        sent = np.bincount(legs.origin, records.rounding, self._network.n_nodes)
        sent[self._network.first_customer :] = 0
        allowed = self._index.totals(records.rounding)[self._index.group] + sent[legs.destination]
        return np.asarray(self._moved() > allowed * (1 + 1e-6))

    def _rows(
        self, legs: Legs, sources: list[str], figures: Floats, recorded: Floats, paid: Floats
    ) -> list[Row]:
        network = self._network
        ids = network.node_ids
        types = network.node_types
        modes = (*self._records.mode_names, "")
        products = (*network.products.ids, "")
        numbers = np.column_stack([recorded, figures, paid, figures[:, 1] - paid])
        names = "recorded", "weight", "cost", "co2", "paid", "difference"
        return [
            {"origin": ids[origin], "origin_type": types[origin]}
            | {"destination": ids[destination], "destination_type": types[destination]}
            | {"mode": modes[mode] or None, "product": products[product] or None, "source": source}
            | {name: None if math.isnan(cell) else cell for name, cell in zip(names, cells, strict=True)}
            for origin, destination, mode, product, source, cells in zip(
                *(column.tolist() for column in legs), sources, numbers.tolist(), strict=True
            )
        ]


def _amount(network: Network, weight: float, product: int) -> str:
    if product == ANY:
        return f"{weight:,.10g}" + " by weight" * network.has_products
    return f"{weight / network.products.weight[product]:,.10g}{of_product(network, product)}"
