"""Makes the changes of a diagnosis in tables of dicts, as a planner would."""

from copy import deepcopy

_KEYS = ("id", "option", "site", "machine", "recipe", "product", "plant", "energy")
_KEYS += ("origin", "destination", "mode")
_LIMIT_KEYS = ("metric", "km", "period", "scenario")


def mended(tables, changes):
    tables = deepcopy(tables)
    for change in changes:
        table = change["table"]
        column = change["column"]
        keys = {key: change[key] for key in _KEYS if key in change}
        if column is None:
            name = f"dispose of {change['product']}"
            recipe = {"recipe": name, "product": change["product"], "input": 1}
            tables["recipes"] = [*(x for x in tables.get("recipes", []) if x != recipe), recipe]
            tables.setdefault("site_recipes", []).append({"site": change["site"], "recipe": name})
        elif change.get("in_changes"):
            when = {key: change[key] for key in ("period", "scenario") if key in change}
            named = {key: cell for key, cell in keys.items() if cell is not None}
            tables["changes"].append({"table": table, "column": column, "value": change["to"]} | named | when)
        else:
            rows = [row for row in tables[table] if _is_picked(row, change, keys)]
            assert rows, change
            for row in rows:
                row[column] = change["to"]
                if change["to"] is None:
                    del row[column]
    return tables


def _is_picked(row, change, keys):
    if change["table"] != "limits":
        return all(row.get(key) == cell or (key == "mode" and key not in row) for key, cell in keys.items())
    return (
        row["scope"].rpartition(":")[2] == change["scope"].rpartition(":")[2]
        and row.get(change["column"]) == change["value"]
        and "excess_cost" not in row
        and all(row.get(key) == change[key] for key in _LIMIT_KEYS if key in change)
    )
