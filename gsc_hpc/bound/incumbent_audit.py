"""The audit of a plan whose value is about to become a cutoff.

It is slow, so a task first trusts its flow solves, and only its best plan is audited. If that fails, the
task is done again from the same state, and then audits each plan before it uses the value.
"""

from typing import NamedTuple

from gsc_hpc.flow.solver import Incumbent
from gsc_hpc.model.audit import Audit, audit
from gsc_hpc.model.gap import contradicts
from gsc_hpc.model.income import objective_offset
from gsc_hpc.model.network import Network


class Verdict(NamedTuple):
    audit: Audit
    incumbent: Incumbent | None  # at a value that the audit agrees with; None if the plan breaks a rule
    fault: str | None  # why the value found must not be a cutoff


def audit_incumbent(network: Network, found: Incumbent) -> Verdict:
    """A value that is too high is no fault: a dive may pay for more trips than its flows need."""
    checked = audit(network, found.plan)
    if checked.violations:
        return Verdict(checked, None, checked.violations[0])
    offset = objective_offset(network)
    value = max(checked.objective + offset, 0.0)
    revalued = found._replace(value=value)
    if contradicts(checked.objective, found.value - offset, offset):
        fault = f"Its objective is {checked.objective:,.10g}, and not {found.value - offset:,.10g}."
        return Verdict(checked, revalued, fault)
    is_too_high = contradicts(found.value - offset, checked.objective, offset)
    return Verdict(checked, revalued if is_too_high else found, None)
