"""The hours that each machine works, and its tariff."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import fsum

from gsc_hpc.model.audit.ledger import Ledger
from gsc_hpc.model.audit.recipes import RecipeChecker
from gsc_hpc.model.audit.tariffs import TariffCharger
from gsc_hpc.model.operations import ANY


def check_machines(
    ledger: Ledger, handled: Sequence[Mapping[int, float]], recipes: RecipeChecker, tariffs: TariffCharger
) -> tuple[float, ...]:
    """Returns the hours of each row of `machines`. `handled` is what each node makes or passes on."""
    network = ledger.network
    machines = network.machines
    if not machines.ids:
        return ()
    uses: dict[tuple[int, int], dict[tuple[int, int], float]] = defaultdict(dict)
    rows = zip(*(column.tolist() for column in network.machine_hours), strict=True)
    for machine, product, recipe, node, hours in rows:
        uses[machine, node][product, recipe] = hours
    weight = network.products.weight.tolist()
    worked = []
    for row, (node, machine, most) in enumerate(zip(*(x.tolist() for x in machines[1:]), strict=True)):
        hours_of = uses[machine, ANY] | uses[machine, node]
        work = {(product, ANY): (units, units * weight[product]) for product, units in handled[node].items()}
        work |= {(ANY, recipe): runs for recipe, runs in recipes.runs.get(node, {}).items()}
        jobs = [(hours_of[job], *amounts) for job, amounts in work.items() if hours_of.get(job)]
        hours = fsum(each * quantity for each, quantity, _ in jobs)
        weight_worked = fsum(job_weight for _, _, job_weight in jobs)
        if hours > most and ledger.exceeds(hours, most, weight_worked / hours):
            name = machines.ids[machine]
            ledger.report(node, f"works its machine {name} for {hours:.10g} hours, above its {most:.10g}")
        tariffs.charge_place("machines", row, node, hours, weight_worked)
        worked.append(hours)
    return tuple(worked)
