"""The time left for results follows a rehearsal, on a clock that only audits move."""

from types import SimpleNamespace

import pytest

from gsc_hpc.config.settings import Settings
from gsc_hpc.model.audit import audit
from gsc_hpc.results.report import cell_timing
from gsc_hpc.solver import rehearsal
from gsc_hpc.solver.time_budget import reserve_time, seconds_for_analysis, seconds_to_finish, time_shortage
from gsc_hpc.tables.write.generator import generated_network
from gsc_hpc.tables.write.generator_options import GeneratorOptions
from gsc_hpc.util.clock import Clock, allowed_overrun

PLAIN = GeneratorOptions()


@pytest.fixture
def machine(monkeypatch):
    """An audit takes `once`, and `per_order` for each order. Other programs stretch that by `slowdown`."""
    machine = SimpleNamespace(per_order=1e-4, once=0.0, slowdown=1, orders=0, seconds=0.0)

    def counting_audit(network, plan):
        assert audit(network, plan).blocks  # a malformed plan would be turned away at once
        machine.orders += network.horizon.quantity.size
        machine.seconds += machine.once + machine.per_order * network.horizon.quantity.size

    clocks = SimpleNamespace(
        thread_time=lambda: machine.seconds, monotonic=lambda: machine.slowdown * machine.seconds
    )
    monkeypatch.setattr(rehearsal, "audit", counting_audit)
    monkeypatch.setattr(rehearsal, "time", clocks)
    return machine


class StoppedClock(Clock):
    elapsed = 0.0


@pytest.mark.parametrize(("per_order", "slowdown"), [(1e-4, 1), (1e-2, 3)])
@pytest.mark.parametrize(
    ("customers", "options"),
    [
        (20, GeneratorOptions(periods=300)),
        (20, GeneratorOptions(periods=3, scenarios=100, outages=0.1, co2_budget=0.9)),
        (20, GeneratorOptions(periods=100, scenarios=3, products=3, bom=True)),
        (6000, PLAIN),
        (2000, GeneratorOptions(products=4, trucks=True, service_level=0.8)),
        (2000, GeneratorOptions(scenarios=3, outages=0.3)),
    ],
)
def test_the_audit_of_a_whole_plan_is_timed_once_on_a_part(machine, customers, options, per_order, slowdown):
    machine.per_order = per_order
    machine.slowdown = slowdown
    machine.once = 10 * per_order
    network = generated_network((2, 2, 3, customers), 1, options)
    orders = network.horizon.quantity.size
    assert rehearsal.audit_seconds(network) == pytest.approx(slowdown * per_order * (orders + 10))
    seconds_to_finish(network)
    assert machine.orders < min(orders, 20 * rehearsal.FIRST_ORDERS)


def test_the_time_left_for_results_follows_the_machine_and_the_orders(machine):
    def seconds(per_order, products):
        machine.per_order = per_order
        return seconds_to_finish(generated_network((3, 3, 5, 200), 1, GeneratorOptions(products=products)))

    assert seconds(2e-5, 2) == pytest.approx(2 * seconds(1e-5, 2))
    assert seconds(1e-5, 30) > 5 * seconds(1e-5, 2)


@pytest.mark.parametrize("per_order", [2e-5, 1.0])
def test_a_single_block_is_searched_however_busy_the_machine_is(machine, per_order):
    machine.per_order = per_order
    machine.slowdown = 20
    network = generated_network((3, 3, 5, 30), 1, PLAIN)
    settings = Settings.of(time_limit=1)
    clock = StoppedClock(1)
    reserve_time(network, settings, clock)
    assert clock.limit >= 0.75
    assert not time_shortage(network, settings, clock)
    assert seconds_for_analysis(network, settings, clock) > 0


@pytest.mark.parametrize("limit", [100, 18])
def test_a_search_that_has_a_plan_ends_in_time_for_its_results(machine, limit):
    machine.per_order = 5e-4
    network = generated_network((2, 2, 3, 2000), 1, PLAIN)
    clock = StoppedClock(limit)
    reserve_time(network, Settings.of(time_limit=limit), clock)
    assert clock.limit >= 0.75 * limit
    clock.reserve_more()
    audit_seconds = 2000 * machine.per_order
    assert 12 * audit_seconds < limit + allowed_overrun(limit) - clock.limit < 40 * audit_seconds


def test_a_large_workbook_is_allowed_for_by_its_cells(machine, monkeypatch):
    machine.per_order = 1e-7
    network = generated_network((2, 2, 3, 1000), 1, GeneratorOptions(products=30))
    assert cell_timing.seconds_per_cell() > 0
    monkeypatch.setattr(cell_timing, "seconds_per_cell", lambda: 1e-3)
    rows = 2 * len(network.orders.quantity)  # a flow for each order, and the order itself
    assert 7 * rows < seconds_to_finish(network) / 1e-3 < 11 * rows
