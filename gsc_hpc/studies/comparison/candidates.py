"""The distinct designs of a comparison, each with what is known of it in every scenario."""

from dataclasses import dataclass, field

from gsc_hpc.model.audit.risk import expectation, tail_shares
from gsc_hpc.model.blocks import Blocks
from gsc_hpc.model.network import Network
from gsc_hpc.studies.comparison.state import State
from gsc_hpc.studies.comparison.what_ifs import HEDGED, MEAN
from gsc_hpc.studies.designs import Design
from gsc_hpc.studies.recourse import ExpectedLimit, Outcome
from gsc_hpc.studies.scenario_networks import has_expected_limits


@dataclass
class Candidate:
    design: Design
    problems: list[int] = field(default_factory=list)  # that it was found for
    probability: float = 0.0  # of the scenarios among those
    outcomes: dict[int, Outcome] = field(default_factory=dict)  # by scenario
    expected: list[ExpectedLimit] = field(default_factory=list)

    @property
    def fails(self) -> bool:
        return any(x.shortfalls for x in self.outcomes.values()) or any(x.shortfall for x in self.expected)

    def objective(self, blocks: Blocks) -> float | None:
        """None unless it is known to serve every scenario within the limits."""
        if self.fails or len(self.outcomes) < len(blocks.scenarios):
            return None
        return risk_measure(blocks, [self.outcomes[s].value or 0.0 for s in range(len(self.outcomes))])


def risk_measure(blocks: Blocks, values: list[float]) -> float:
    """(1 − risk_weight) × mean + risk_weight × CVaR."""
    probability = blocks.probability.tolist()
    cvar = expectation(values, tail_shares(values, probability, blocks.risk_level))
    return (1 - blocks.risk_weight) * expectation(values, probability) + blocks.risk_weight * cvar


def candidates_of(network: Network, state: State) -> list[Candidate]:
    """The hedged design, that for the mean, and then the others, the likeliest to be wanted first."""
    blocks, is_tied, found = network.horizon, has_expected_limits(network), dict[bytes, Candidate]()

    def note(candidate: Candidate, first: int, outcomes: list[Outcome]) -> None:
        for scenario, outcome in enumerate(outcomes, first):
            known = candidate.outcomes.setdefault(scenario, outcome)
            if _rank(outcome) < _rank(known):  # flows that take branching may differ
                candidate.outcomes[scenario] = outcome

    for problem, solved in sorted(state.solved.items()):
        if solved.design and solved.recourse:
            candidate = found.setdefault(solved.design.key, Candidate(solved.design))
            candidate.problems.append(problem)
            candidate.probability += float(blocks.probability[problem]) if problem >= 0 else 0.0
            if problem == HEDGED:
                candidate.expected = solved.recourse.expected
            if problem == HEDGED or (problem != MEAN and not is_tied):
                note(candidate, max(problem, 0), solved.recourse.outcomes)
    for design, first, recourse in state.trials:
        if design.key in found:
            note(found[design.key], first, recourse.outcomes)
            found[design.key].expected = recourse.expected
    return sorted(found.values(), key=lambda x: (min(x.problems[0], 0), -round(x.probability, 12)))


def _rank(outcome: Outcome) -> tuple[bool, bool, float]:
    return outcome.value is None, bool(outcome.shortfalls), outcome.value or 0.0
