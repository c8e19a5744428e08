"""Recomputes a plan from the user's own figures, mode rates and distances included.

This is the second opinion on every solver, so it shares no arithmetic with them: plain Python, exact
sums, and nothing from `accounting`, `geography` or `block_networks`. It applies the rows of `changes`
and `demand` itself, and reads only the lanes that the plan uses.
"""

from typing import overload

from gsc_hpc.model.audit.block_checker import BlockAudit, audit_blocks
from gsc_hpc.model.audit.checker import DUST
from gsc_hpc.model.audit.limits import limit_violations
from gsc_hpc.model.audit.shape import WRONG_SHAPE, malformations
from gsc_hpc.model.audit.tariffs import TOLERANCE, Tariffs
from gsc_hpc.model.audit.totals import Audit, checker_of, totals_of
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import AnyPlan, BlockPlan

__all__ = ["DUST", "TOLERANCE", "Audit", "BlockAudit", "audit"]


@overload
def audit(network: Network, plan: BlockPlan) -> BlockAudit: ...


@overload
def audit(network: Network, plan: AnyPlan) -> Audit: ...


def audit(network: Network, plan: AnyPlan) -> Audit:
    """The plan's totals and every rule that it breaks."""
    if isinstance(plan, BlockPlan):
        return audit_blocks(network, plan)
    if malformed := [WRONG_SHAPE] if network.blocks else malformations(network, plan):
        return Audit(tuple(malformed))
    checker = checker_of(network, plan, Tariffs(network))
    for limit in network.limits:
        checker.violations += limit_violations(network, limit, *checker.limited_figure(limit))
    return totals_of(checker)
