"""Plans written by hand, under the tables' own ids."""

from gsc_hpc.results.plan_lookup import find_plan

_COLUMNS = {
    "flows": ("origin", "destination", "product"),
    "runs": ("site", "recipe"),
    "stock": ("site", "product"),
    "passed": ("site", "product"),
    "made": ("site", "product"),
    "unserved": ("customer", "product"),
    "uncollected": ("customer", "product"),
}


def named_plan(network, *blocks):
    """A dict for each block, such as {"flows": {"P C bike": 5}, "stock": {"P bike": 2}, "closed": ["D"]}.

    Every site runs unless it is `closed`. `waiting` is keyed like `stock`.
    """
    types = dict(zip(network.node_ids, network.node_types, strict=True))
    horizon = network.horizon
    solution = {table: [] for table in ("sites", "production", *_COLUMNS)}
    whens = [{"period": t, "scenario": s} for t in horizon.periods for s in horizon.scenarios]
    for when, block in zip(whens, blocks, strict=True):
        if when["scenario"] == horizon.scenarios[0]:
            solution["sites"] += [
                {"id": key, "type": types[key], "open": key not in block.get("closed", ())} | when
                for key in network.sites.ids
            ]
        for table, columns in _COLUMNS.items():
            for key, quantity in block.get(table, {}).items():
                row = dict(zip(columns, key.split(), strict=False)) | when | {"quantity": float(quantity)}
                row |= {f"{end}_type": types[row[end]] for end in ("origin", "destination") if end in row}
                row |= {"mode": block.get("mode"), "waiting": block.get("waiting", {}).get(key)}
                solution[table].append(row)
    if not solution["passed"]:
        del solution["passed"]
    found = find_plan(network, solution)
    assert not found.faults
    return found.plan
