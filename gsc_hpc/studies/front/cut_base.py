"""The totals below which a cut is measured."""

from dataclasses import replace
from typing import NamedTuple

from gsc_hpc.analysis.as_is.pricing import AsIs
from gsc_hpc.analysis.as_is.shares import reference_year
from gsc_hpc.analysis.baseline import Baseline
from gsc_hpc.model.audit import Audit
from gsc_hpc.model.blocks import POOLED
from gsc_hpc.model.network import METRICS, Network
from gsc_hpc.results.report.differences import AS_IS, TODAY


class CutBase(NamedTuple):
    name: str  # AS_IS or TODAY
    totals: dict[str, float]  # of CO2 and water


def cut_base(network: Network, as_is: AsIs | None, today: Baseline | None) -> CutBase | None:
    """One period is set against last year, as a limit's share is; several, against the same periods."""
    is_one_of_several = network.traded_period != POOLED
    if as_is and as_is.last_year and as_is.carried:
        is_one = is_one_of_several or len(network.horizon.periods) == 1
        return _base(AS_IS, (as_is.last_year.priced if is_one else as_is.carried).checked)
    if not (today and today.checked):
        return None
    if not is_one_of_several:
        return _base(TODAY, today.checked)
    year = reference_year(replace(network, baseline=None))
    return None if isinstance(year, str) else _base(TODAY, year.checked)


def _base(name: str, checked: Audit) -> CutBase:
    return CutBase(name, {metric: getattr(checked, metric) for metric in METRICS[1:]})
