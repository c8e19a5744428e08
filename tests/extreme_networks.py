"""Seeded small networks whose blocks' weights and demands lie many orders of magnitude apart."""

from random import Random

from tests.block_networks import _BlockDraw
from tests.block_oracle import BlockOracle


def extreme_tables(seed):
    """The tables, and their optimum. Even seeds give plain networks, as for `random_block_tables`."""
    rng = Random(seed)
    while True:
        draw = _ExtremeDraw(rng, is_plain=seed % 2 == 0)
        oracle = BlockOracle(draw.tables)
        if oracle.optimum() is None:
            continue
        tables = draw.tables | {"limits": draw.block_limits(oracle)}
        if (optimum := BlockOracle(tables).optimum()) is not None:
            return tables, optimum


class _ExtremeDraw(_BlockDraw):
    def _add_blocks(self, n_periods, n_scenarios):
        rng, tables = self.rng, self.tables
        super()._add_blocks(min(n_periods, 2), 3)
        odds = [1, *(rng.choice([0, 1, 1e-3, 1e-5, 1e-6, 1e-8]) for _ in self.scenarios[1:])]
        rng.shuffle(odds)
        for row, own in zip(tables["scenarios"], odds, strict=True):
            row["probability"] = own / sum(odds)
        rng.choice(tables["scenarios"] + tables["periods"])["demand_factor"] = rng.choice([0, 0, 1e-3])
        settings = {row["key"]: row["value"] for row in tables["settings"]}
        if self.periods:
            settings["discount_rate"] = rng.choice([0.05, 9, 99])
        if rng.random() < 0.5:
            settings["risk_weight"] = rng.choice([1e-6, 0.5, 1 - 1e-6])
            settings["risk_level"] = rng.choice([1e-6, 0.9, 1 - 1e-4, 1 - 1e-9])
        tables["settings"] = [{"key": key, "value": value} for key, value in settings.items()]

    def block_limits(self, oracle):
        """With one in expectation, so that the scenarios' flows are solved together."""
        limits = super().block_limits(oracle)
        if any(limit.get("scenario") == "expected" and limit["metric"] != "sites" for limit in limits):
            return limits
        tie = {"scope": "total", "metric": "cost", "scenario": "expected"}
        others = [limit for limit in limits if (limit["scope"], limit["metric"]) != ("total", "cost")]
        return [*others, tie | {"max": round(1.5 * max(oracle.values(tie)), 2) + 1}]
