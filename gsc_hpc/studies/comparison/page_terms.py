"""The terms of comparison.html, for a reader who has not seen the manual."""

from gsc_hpc.results.report.basis import MoneyBasis
from gsc_hpc.results.rows import Row


def terms(document: Row) -> list[tuple[str, str]]:
    basis = MoneyBasis(**document["basis"])
    measure = "The mean of the scenarios' values, by probability"
    if basis.weighs_risk:
        measure += ", with extra weight on the worst of them"
    return [
        ("Design", "Which sites run, in which option and from when. Flows are then chosen in each scenario."),
        ("Scenario, or future", "One way in which demand, prices and capacities may turn out."),
        (
            "Value",
            f"What a design comes to in one scenario{basis.bracketed('value')}, with its best flows there.",
        ),
        ("Objective", f"{measure}. Lower is better."),
        ("Cost", f"The money spent on average{basis.bracketed('cost')}, with the price of unserved demand."),
        ("Hedged design", "The one design with the least objective, chosen before the future is known."),
        (
            "Design for the mean",
            "The best design for a single forecast, in which every figure takes its average. "
            "What the hedged design saves against it is the value of the stochastic solution (VSS).",
        ),
        ("What-if, or a future's own design", "The best design for one scenario, as if that were certain."),
        (
            "Perfect foresight",
            "Each scenario gets its own design. What that saves against the hedged design is the most that "
            "a forecast could be worth: the expected value of perfect information (EVPI).",
        ),
        (
            "Wanted by",
            "The total probability of the scenarios whose own design this is, or that run this site.",
        ),
        (
            "Regret",
            "How far a design's value in a scenario is above the best for that scenario. "
            "Most regret is the greatest over the scenarios.",
        ),
        (
            "Demand unserved",
            "The share of demand that a design does not deliver.",
        ),
        ("Fails", "The design cannot deliver an order that must be served, or cannot keep a limit."),
        (
            "Optimal, and gap",
            "Optimal means proven best. Otherwise the gap is the most by which the objective could fall.",
        ),
    ]
