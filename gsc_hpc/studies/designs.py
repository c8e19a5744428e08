"""A design, apart from any flows: what each site and supplier does in each period."""

from typing import NamedTuple

import numpy as np

from gsc_hpc.errors import SolverError
from gsc_hpc.model.audit import Audit, audit
from gsc_hpc.model.network import Network
from gsc_hpc.model.plan import BlockPlan
from gsc_hpc.util.arrays import Ints, Mask


class Design(NamedTuple):
    options: Ints  # (periods, sites) rows of `network.options`, or CLOSED
    suppliers: Mask | None  # (periods, suppliers) None where none is chosen like a site

    @classmethod
    def of(cls, network: Network, plan: BlockPlan) -> "Design":
        has_chosen = network.supplier_rules.is_chosen.any()
        return cls(plan.design, plan.suppliers if has_chosen else None)

    def in_period(self, period: int) -> "Design":
        suppliers = None if self.suppliers is None else self.suppliers[[period]]
        return Design(self.options[[period]], suppliers)

    def as_start(self) -> BlockPlan:
        return BlockPlan.of_design(self.options, self.suppliers)

    @property
    def key(self) -> bytes:
        """The same for equal designs."""
        suppliers = b"" if self.suppliers is None else self.suppliers.tobytes()
        return self.options.astype(np.int32).tobytes() + suppliers


def audited(network: Network, plan: BlockPlan, known: Audit | None = None) -> Audit:
    checked = known or audit(network, plan)
    if checked.violations:
        raise SolverError(f"A plan failed its audit: {checked.violations[0]}")
    return checked
