"""Choose how designs are costed."""

from gsc_hpc.flow.pricer import Pricer
from gsc_hpc.flow.simplex_pricer import SimplexPricer


def exact_pricer(simplex: SimplexPricer, flow: str) -> Pricer:
    """The pricer whose values are true, limits included. CBC loads only if it is needed."""
    if flow == "cbc":
        from gsc_hpc.flow.cbc_pricer import CbcPricer

        return CbcPricer(simplex)
    if simplex.problem.has_metric_limits:
        from gsc_hpc.flow.limited_pricer import LimitedPricer

        return LimitedPricer(simplex)
    return simplex
