"""The dualised constraints that tie the flow x on a lane from a plant to a depot to the choices at its ends.

With Ū_c a choice's capacity, and M and τ the largest and least that a site may still run with:

    lane:  x ≤ Σ_{c at the plant} min(Ū_c, M_depot, u) y_c
    size:  x ≤ Σ_{c at one end} (min(Ū_c, M_other) − τ_own)⁺ y_c + Σ_{c at the other} min(Ū_c, τ_one) y_c

There is a size constraint for each end. Without them, a fraction of a large option feeds a whole small site.
"""

from gsc_hpc.kernels.graph import Graph
from gsc_hpc.kernels.jit import inline, internal, signed
from gsc_hpc.kernels.lagrangian.facility_subproblem import MultiplierViews, SubproblemWorkspace, first_depot
from gsc_hpc.kernels.work import SPENT

PLANT, DEPOT = 0, 1  # rows of `MultiplierViews.size`, by the end whose τ is used


@inline
def _lane_coefficient(graph: Graph, workspace: SubproblemWorkspace, choice: int, arc: int) -> float:
    most = min(graph.effective_capacity[choice], workspace.max_throughput[graph.head[arc] - graph.first_site])
    return min(most, graph.capacity[arc] * graph.flow_scale)


@inline
def _size_coefficients(
    graph: Graph, workspace: SubproblemWorkspace, choice: int, other: int
) -> tuple[float, float]:
    """In the constraint with the τ of the choice's own site, and in that with the other end's."""
    capacity, least = graph.effective_capacity[choice], workspace.min_throughput
    excess = min(capacity, workspace.max_throughput[other]) - least[graph.choice_site[choice]]
    return max(excess, 0.0), min(capacity, least[other])


@inline
def _credit_sizes(
    graph: Graph, workspace: SubproblemWorkspace, site: int, other: int, prices: tuple[float, float]
) -> None:
    for choice in range(graph.choice_start[site] + 1, graph.choice_start[site + 1]):
        own, others = _size_coefficients(graph, workspace, choice, other)
        workspace.linking_credit[choice] += own * prices[0] + others * prices[1]


@internal
def credit_choices(graph: Graph, multipliers: MultiplierViews, workspace: SubproblemWorkspace) -> None:
    """Set each choice's Σ multiplier × coefficient."""
    credit, size, first_lane = workspace.linking_credit, multipliers.size, graph.out_start[graph.first_site]
    for choice in range(len(credit)):
        credit[choice] = 0.0
    for plant in range(graph.echelon_start[1]):
        node, may_run = graph.first_site + plant, workspace.max_throughput[plant] > 0
        for arc in range(graph.out_start[node], graph.out_start[node + 1] if may_run else 0):
            if graph.head[arc] >= graph.first_customer:
                break
            lane, depot = arc - first_lane, signed(graph.head[arc]) - graph.first_site
            if multipliers.lane[lane] > 0:
                for choice in range(graph.choice_start[plant] + 1, graph.choice_start[plant + 1]):
                    credit[choice] += multipliers.lane[lane] * _lane_coefficient(
                        graph, workspace, choice, arc
                    )
            if len(size) > 0 and size[PLANT, lane] + size[DEPOT, lane] > 0:
                _credit_sizes(graph, workspace, plant, depot, (size[PLANT, lane], size[DEPOT, lane]))
                _credit_sizes(graph, workspace, depot, plant, (size[DEPOT, lane], size[PLANT, lane]))
    workspace.work[SPENT] += len(credit)


@inline
def add_lane_flow(graph: Graph, arc: int, amount: float, subgradient: MultiplierViews) -> None:
    lane = arc - signed(graph.out_start[graph.first_site])
    subgradient.lane[lane] += amount
    for end in range(len(subgradient.size)):
        subgradient.size[end, lane] += amount


@inline
def subtract_coefficients(
    graph: Graph, workspace: SubproblemWorkspace, choice: int, subgradient: MultiplierViews
) -> None:
    """For a choice that the relaxed design makes."""
    node, size = graph.first_site + graph.choice_site[choice], subgradient.size
    first_lane = signed(graph.out_start[graph.first_site])
    if node < first_depot(graph):
        for arc in range(signed(graph.out_start[node]), signed(graph.out_start[node + 1])):
            if graph.head[arc] >= graph.first_customer:
                break
            subgradient.lane[arc - first_lane] -= _lane_coefficient(graph, workspace, choice, arc)
            if len(size) > 0:
                own, others = _size_coefficients(
                    graph, workspace, choice, signed(graph.head[arc]) - graph.first_site
                )
                size[PLANT, arc - first_lane] -= own
                size[DEPOT, arc - first_lane] -= others
    elif len(size) > 0:
        for into in graph.in_arcs[graph.in_start[node] : graph.in_start[node + 1]]:
            own, others = _size_coefficients(
                graph, workspace, choice, signed(graph.tail[into]) - graph.n_locations
            )
            size[DEPOT, signed(into) - first_lane] -= own
            size[PLANT, signed(into) - first_lane] -= others
