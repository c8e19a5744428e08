"""The `as_is` of solution.json."""

from collections.abc import Mapping
from typing import Any

from gsc_hpc.analysis.as_is.findings import Findings
from gsc_hpc.analysis.as_is.pricing import AsIs
from gsc_hpc.analysis.baseline import FIGURES, Baseline, comparison, saving
from gsc_hpc.model.audit.brief import brief_violations, violations_beside
from gsc_hpc.model.derived import priced

MOST_BREAKS = 200
_ONLY_OF_TODAY = ("within_limits", "is_proven", "least_saving", "note")


def as_is_comparison(
    as_is: AsIs, totals: dict[str, float], today: Mapping[str, Any] | None, at_no_prices: bool = False
) -> dict[str, Any]:
    """It has the keys of `today` wherever they mean the same. A point of a front is `at_no_prices`."""
    year = as_is.last_year
    carried = as_is.carried
    document: dict[str, Any] = {"serves_demand": False, "reason": as_is.reason}
    if year is None:
        return document | {"breaks": [], "last_year": None, "lanes": []}
    findings = Findings(year)
    priced_year = year.priced
    faults = list(priced_year.checked.violations)
    if carried:
        faults = violations_beside(priced_year.network, priced_year.checked, carried.network, carried.checked)
    breaks = [*findings.breaks(), *faults]
    if carried:
        network = priced(carried.network, 0.0, 0.0) if at_no_prices else carried.network
        document = comparison(network, Baseline(*carried), totals)
        document = {key: part for key, part in document.items() if key not in _ONLY_OF_TODAY}
        document |= _split(document, totals, today)
        breaks += brief_violations(carried.network, carried.checked)
    breaks = [*dict.fromkeys(breaks), *findings.other_deliveries()]
    return document | {
        "breaks": breaks[:MOST_BREAKS],
        "break_count": len(breaks),
        "is_carried_forward": carried is None or carried is not year.priced,
        "last_year": {name: getattr(year.priced.checked, name) for name in FIGURES[1:]},
        "filled_in": findings.filled_in(),
        "rounding": findings.rounding(),
        "freight": findings.freight(),
        "lanes": findings.lanes(),
    }


def _split(
    as_is: Mapping[str, Any], totals: Mapping[str, float], today: Mapping[str, Any] | None
) -> dict[str, Any]:
    """saving = rerouting + redesign."""
    if not (today and today["serves_demand"]):
        return {"rerouting": None, "redesign": None}
    return {
        "rerouting": {name: saving(as_is[name], today[name]) for name in FIGURES},
        "redesign": {name: saving(today[name], totals[name]) for name in FIGURES},
    }
