"""What becomes of the sites in a result, in a few lines."""

from collections import defaultdict

from gsc_hpc.cli.network_summary import aligned, some_of
from gsc_hpc.results.result import Result
from gsc_hpc.results.rows import Row

_CHANGES = ("opened", "kept", "converted", "closed")


def site_changes(result: Result) -> list[str]:
    """Of a plan without periods."""
    (changes,) = _changes_by_period(result).values()
    rows = {change: some_of(changes[change]) for change in _CHANGES}
    if suppliers := [site for site in result.sites if site["type"] == "supplier"]:
        rows["suppliers"] = some_of([site["id"] for site in suppliers if site["open"]])
    return aligned(rows)


def timeline(result: Result) -> list[str]:
    by_period = _changes_by_period(result)
    width = max(map(len, by_period))
    lines = ["Sites by period:"]
    for period, changes in by_period.items():
        order = (*_CHANGES, "chosen", "dropped")
        told = [f"{change:<10} {some_of(changes[change])}" for change in order if changes[change]]
        lines += [
            f"  {'' if row else period:<{width}}  {text}" for row, text in enumerate(told or ["no change"])
        ]
    return lines


def _changes_by_period(result: Result) -> dict[str, dict[str, list[str]]]:
    """The sites' names. After the first period, those that are kept are left out."""
    periods = [row["id"] for row in result.periods] or [""]
    by_period: dict[str, dict[str, list[str]]] = {period: defaultdict(list) for period in periods}
    suppliers_used = set[str]()
    for site in result.sites:
        period = site.get("period", "")
        change = site["change"]
        if site["type"] == "supplier" and site["open"] != (site["id"] in suppliers_used):
            change = "chosen" if site["open"] else "dropped"
            suppliers_used ^= {site["id"]}
        if change not in (None, "unused") and (change != "kept" or period == periods[0]):
            by_period[period][change].append(_site_name(site))
    return by_period


def _site_name(site: Row) -> str:
    name = f"{'DC' if site['type'] == 'dc' else site['type']} {site['id']}"
    return f"{name} ({site['option']})" if site["option"] else name
