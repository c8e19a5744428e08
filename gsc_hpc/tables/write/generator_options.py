"""What a generated network may have: products, further rules, periods, scenarios and circular flows."""

from itertools import pairwise
from math import inf
from typing import NamedTuple

from gsc_hpc.tables.sizes import too_many_blocks

Size = tuple[int, int, int, int]
MAX_PRODUCTS = 1000


class GeneratorOptions(NamedTuple):
    products: int = 0  # that customers order; 0 for no table of products
    bom: bool = False
    any_lanes: bool = False
    min_throughput: bool = False
    single_source: bool = False
    service_level: float | None = None  # a share of the weight ordered
    unserved: bool = False
    trucks: bool = False
    periods: int = 0  # 0 for no table of them
    scenarios: int = 0
    demand_spread: float | None = None  # of all demand and of each customer's, either way; None for the usual
    outages: float = 0.0  # the chance of each site in each scenario
    co2_shocks: float = 0.0  # the chance that a scenario has a higher price of CO2
    co2_budget: float | None = None  # over all periods, in expectation
    risk_weight: float | None = None
    risk_level: float | None = None
    returns: bool = False
    recipes: bool = False
    seasons: int = 0  # periods in each year, between which goods may be kept; 0 for none
    tariffs: bool = False
    prices: bool = False
    trading: bool = False

    @property
    def has_recipes(self) -> bool:
        """They build on a bill of materials."""
        return self.returns or self.recipes

    @property
    def n_periods(self) -> int:
        return max(1, self.periods) * max(1, self.seasons)

    @property
    def has_blocks(self) -> bool:
        return bool(self.periods or self.scenarios or self.seasons)

    @property
    def has_witness(self) -> bool:
        """Whether any option before `periods` is in use."""
        return any(self[: self._fields.index("periods")])

    @property
    def names(self) -> list[str]:
        """Those in use, with their figures."""
        given = (pair for pair in self._asdict().items() if pair[1] != self._field_defaults[pair[0]])
        used = {name.replace("_", "-"): value for name, value in given}
        return [name if value is True else f"{name} {value:g}" for name, value in used.items()]

    def problems(self, size: Size) -> list[str]:
        faults = {
            f"The number of products must be from 0 to {MAX_PRODUCTS:,}.": (
                not 0 <= self.products <= MAX_PRODUCTS
            ),
            "A bill of materials needs a plant.": self.bom and not size[1],
            "Returns and recipes need a supplier and a plant.": self.has_recipes and not all(size[:2]),
            "The number of seasons must be from 0 to 366.": not 0 <= self.seasons <= 366,
            "Seasons need a plant or DC to keep stock.": bool(self.seasons) and not any(size[1:3]),
            "Any lanes need two of the tiers suppliers, plants and DCs.": (
                self.any_lanes and sum(map(bool, size[:3])) < 2
            ),
            "The service level must be a share above 0 and at most 1, such as 0.8.": (
                self.service_level is not None and not 0 < self.service_level <= 1
            ),
        }
        return [message for message, is_wrong in (faults | self._block_faults(size)).items() if is_wrong]

    def _block_faults(self, size: Size) -> dict[str, bool]:
        shares = {
            "demand spread": self.demand_spread,
            "chance of outages": self.outages or None,
            "chance of CO2 shocks": self.co2_shocks or None,
            "risk weight": self.risk_weight,
            "risk level": self.risk_level,
        }
        faults = {
            "The numbers of periods and scenarios may not be negative.": min(self.periods, self.scenarios) < 0
        }
        for name, share in shares.items():
            faults[f"The {name} must be at least 0 and below 1."] = not 0 <= (share or 0) < 1
            faults[f"The {name} needs scenarios."] = share is not None and not self.scenarios
        faults["The CO2 budget must be a finite number, and not negative."] = (
            not 0 <= (self.co2_budget or 0) < inf
        )
        roads = sum(a * b for a, b in pairwise(filter(None, size)))  # the other modes add to them
        counts = self.n_periods, max(1, self.scenarios), roads, max(1, self.products), size[3]
        return faults | {too_many_blocks(*counts): bool(too_many_blocks(*counts))}


PLAIN = GeneratorOptions()
