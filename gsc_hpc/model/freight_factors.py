"""Published emission factors for freight, which a mode may name in place of a figure of its own."""

from typing import Any, NamedTuple


class FreightFactor(NamedTuple):
    name: str
    kg_co2e_per_tonne_km: float
    source: str
    year: int


class ModeFactor(NamedTuple):
    mode: str
    factor: FreightFactor

    def as_row(self) -> dict[str, Any]:
        return {"mode": self.mode, **self.factor._asdict()}


_UK_2025 = {
    "lorry": 0.102,
    "articulated lorry": 0.078,
    "rail": 0.028,
    "container ship": 0.016,
    "long-haul air": 0.899,
}
FREIGHT_FACTORS = tuple(FreightFactor(name, figure, "UK DESNZ", 2025) for name, figure in _UK_2025.items())


def citation(mode: str, name: str, kg_co2e_per_tonne_km: float, source: str, year: float) -> str:
    """Of a `ModeFactor.as_row`."""
    figure = f"{kg_co2e_per_tonne_km:g} kg CO2e per tonne-km"
    return f"The mode {mode} emits {figure}, the factor for {name} of {source} {year:g}."
