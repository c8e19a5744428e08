"""Recomputes a plan from the user's own figures, mode rates and distances included.

This is the second opinion on every solver, so it shares no arithmetic with them: plain Python, exact
sums, and nothing from `accounting`, `geography` or `block_networks`. It applies the rows of `changes`
and `demand` itself, and reads only the lanes that the plan uses.
"""

from gsc_hpc.model.audit.block import BlockTotals
from gsc_hpc.model.audit.horizon import Audit, audit
from gsc_hpc.model.audit.ledger import DUST, TOLERANCE

__all__ = ["DUST", "TOLERANCE", "Audit", "BlockTotals", "audit"]
