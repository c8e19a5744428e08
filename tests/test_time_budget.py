import pytest

from gsc_hpc.solver.time_budget import seconds_to_finish
from gsc_hpc.tables.write.generator import generated_network
from gsc_hpc.tables.write.generator_options import GeneratorOptions


@pytest.mark.parametrize("periods", [0, 2])
def test_the_time_left_for_results_grows_with_the_orders(periods):
    """The audit and the workbook take over 0.1 ms an order, however few the customers are."""
    few, many = (
        generated_network((3, 3, 5, 200), 1, GeneratorOptions(products=products, periods=periods))
        for products in (2, 30)
    )
    further = len(many.terms.orders.quantity) - len(few.terms.orders.quantity)
    assert further > 2000
    assert seconds_to_finish(many) - seconds_to_finish(few) > 1e-4 * further
