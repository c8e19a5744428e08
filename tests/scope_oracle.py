"""`CircularOracle` with CO2 by scope, and nothing from gsc_hpc; and seeded networks for it.

It keeps a figure for each scope and adds them up, where the product keeps the whole and its shares.
"""

from copy import deepcopy
from random import Random

from tests.circular_networks import random_circular_tables
from tests.circular_oracle import CircularOracle, _CircularBlock

SCOPES = (1, 2, 3)
_SPLIT = dict.fromkeys(("suppliers", "energy", "site_products", "site_recipes"), ("unit_co2",))
_SPLIT |= dict.fromkeys(("plants", "dcs"), ("unit_co2", "fixed_co2"))


def _own_scope(tables, row, account):
    if account == "transport":
        name = row.get("mode") if "origin" in row else row.get("id")
        return next((x.get("co2_scope", 3) for x in tables.get("modes", ()) if x["id"] == name), 3)
    if "energy" in row:
        return row.get("co2_scope", 2)
    rows = [(x, 3) for x in tables.get("suppliers", ()) if x["id"] == account]
    rows += [(x, 1) for name in ("plants", "dcs") for x in tables.get(name, ()) if x["id"] == account]
    if "site" not in row:
        return row.get("co2_scope", rows[0][1])
    scopes = {x.get("co2_scope", usual) for x, usual in rows}
    return row.get("co2_scope", scopes.pop() if len(scopes) == 1 else 1)


def _in_parts(given):
    """Every figure that may be split is, and a factor on the whole is one on each part."""
    tables = deepcopy(given)
    for name, columns in _SPLIT.items():
        for row in tables.get(name, ()):
            own = _own_scope(tables, row, row.get("id", row.get("site")))
            for column in columns:
                parts = sum(row.get(f"{column}_scope{scope}", 0) for scope in SCOPES)
                rest = row.pop(column, parts) - parts
                row[f"{column}_scope{own}"] = row.get(f"{column}_scope{own}", 0) + rest
    tables["changes"] = [
        part
        for change in tables.get("changes", ())
        for part in (
            [change | {"column": f"{change['column']}_scope{scope}"} for scope in SCOPES]
            if change["column"] in _SPLIT.get(change["table"], ())
            else [change]
        )
    ]
    return tables


class ScopeOracle(CircularOracle):
    def __init__(self, tables):
        super().__init__(_in_parts(tables))

    def _new_block(self, tables, period, scenario):
        return _ScopeBlock(tables, self, period, scenario)


class _ScopeBlock(_CircularBlock):
    def _charge(self, account, row, pattern, times):
        super()._charge(account, row, pattern, times)
        name = pattern.format("co2")
        if name in row:
            self.figures[account, f"co2_scope{_own_scope(self.tables, row, account)}"].append(
                row[name] * times
            )
        for scope in SCOPES:
            if part := row.get(f"{name}_scope{scope}"):
                self.figures[account, "co2"].append(part * times)
                self.figures[account, f"co2_scope{scope}"].append(part * times)


def random_scope_tables(seed, features=None):
    """Tables with limits on scopes that cut into their best plan, and their optimum or None."""
    rng = Random(seed)
    tables = deepcopy(random_circular_tables(seed, features)[0])
    _spread(rng, tables)
    oracle = ScopeOracle(tables)
    if oracle.optimum() is None:
        return tables, None
    limits = []
    for scope in rng.sample(SCOPES, rng.choice([1, 1, 2])):
        limit = {"scope": rng.choice(["total", "total", "total", "plants"]), "metric": f"co2_scope{scope}"}
        limit["scope"] = limit["scope"] if tables.get("plants") else "total"
        limit |= {"period": "all"} if tables.get("periods") and rng.random() < 0.3 else {}
        limit |= {"scenario": "expected"} if tables.get("scenarios") and rng.random() < 0.3 else {}
        limit["max"] = round(max(*oracle.values(limit), 0) * rng.uniform(0.8, 0.99), 3)
        soft = {"excess_cost": rng.choice([2, 20]), "surplus_value": rng.choice([0, 1])}
        limits.append(limit | (soft if rng.random() < 0.5 else {}))
    tables["limits"] = [*tables.get("limits", ()), *limits]
    return tables, ScopeOracle(tables).optimum()


def _spread(rng, tables):
    """Put CO2 in the scopes in every way that the tables allow."""
    for name in (*_SPLIT, "modes", "stock"):
        for row in tables.get(name, ()):
            row |= {"co2_scope": rng.choice(SCOPES)} if rng.random() < 0.3 else {}
            row |= {"holding_co2": rng.randint(1, 3)} if name == "stock" else {}
            for column in _SPLIT.get(name, ()):
                if rng.random() < 0.5:
                    size = 20 if column == "fixed_co2" else 1
                    parts = {f"{column}_scope{x}": size * rng.randint(0, 4) for x in rng.sample(SCOPES, 2)}
                    row.pop(column, None)
                    row |= parts | ({column: sum(parts.values()) + size} if rng.random() < 0.3 else {})
    changes = tables.get("changes", [])
    for change in changes:
        if change["column"] in _SPLIT.get(change["table"], ()) and change.pop("value", None) is not None:
            change["factor"] = 0.5
    for name, columns in _SPLIT.items():
        if tables.get(name) and rng.random() < 0.3:
            column = rng.choice(columns)
            when = {
                x: rng.choice(tables[f"{x}s"])["id"] for x in ("period", "scenario") if tables.get(f"{x}s")
            }
            part = {"column": f"{column}_scope{rng.choice(SCOPES)}"} | rng.choice(
                [{"value": 3}, {"factor": 0}]
            )
            whole = {"column": column, "factor": 1.5}
            changes += [{"table": name, **when, **x} for x in rng.sample([part, whole], 2)]
    tables["changes"] = changes
