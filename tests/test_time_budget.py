from types import SimpleNamespace

import pytest

from gsc_hpc.model.audit import audit
from gsc_hpc.solver import rehearsal
from gsc_hpc.solver.time_budget import seconds_to_finish
from gsc_hpc.tables.write.generator import generated_network
from gsc_hpc.tables.write.generator_options import GeneratorOptions


def test_the_time_left_for_results_grows_with_the_orders():
    """The audit and the workbook take over 0.1 ms an order, however few the customers are."""
    few, many = (generated_network((3, 3, 5, 200), 1, GeneratorOptions(products=count)) for count in (2, 30))
    further = len(many.terms.orders.quantity) - len(few.terms.orders.quantity)
    assert further > 2000
    assert seconds_to_finish(many) - seconds_to_finish(few) > 1e-4 * further


@pytest.mark.parametrize(("per_order", "slowdown"), [(1e-4, 1), (1e-2, 3)])
@pytest.mark.parametrize(
    "options",
    [
        GeneratorOptions(periods=300),
        GeneratorOptions(periods=3, scenarios=100, outages=0.1, co2_budget=0.9),
        GeneratorOptions(periods=100, scenarios=3, products=3, bom=True),
    ],
)
def test_the_audit_of_all_blocks_is_timed_on_a_few(monkeypatch, options, per_order, slowdown):
    audited = []

    def counting_audit(network, plan):
        assert audit(network, plan).blocks  # a malformed plan would be turned away at once
        audited.extend(len(own.lanes) for row in plan.plans for own in row)

    monkeypatch.setattr(rehearsal, "audit", counting_audit)
    clocks = SimpleNamespace(
        thread_time=lambda: per_order * sum(audited), monotonic=lambda: slowdown * per_order * sum(audited)
    )
    monkeypatch.setattr(rehearsal, "time", clocks)
    network = generated_network((3, 3, 4, 20), 1, options)
    orders = (network.blocks.quantity > 0).sum()
    assert rehearsal.audit_seconds(network) == pytest.approx(slowdown * per_order * orders)
    seconds_to_finish(network)
    assert len(audited) <= 120
