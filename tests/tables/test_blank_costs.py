"""A cost that was blank is still known to be missing after another table is replaced."""

import numpy as np

from tests.networks import build

TABLES = {
    "suppliers": "id,unit_cost\nS,1\nT,\nU,0",
    "plants": "id,option,fixed_cost\nP,a,5\nQ,,\nP,b,0",
    "energy": "plant,energy,unit_cost\nQ,gas,\nP,sun,2",
    "customers": "id,demand\nC,1",
    "modes": "id,unit_cost\nroad,\nrail,0",
    "lanes": "from,to,mode,unit_cost\nT,P,road,\nS,P,road,1\nU,Q,rail,\nU,P,road,0\nP,C,road,1\nQ,C,road,2",
}


def test_with_tables_keeps_blanks_and_zeros_apart():
    network = build(**TABLES)
    same = network.with_tables(settings={"co2_price": 0})
    missing = same.missing_costs
    assert same.digest == network.digest
    assert missing.suppliers.tolist() == [False, True, False]
    assert missing.options["fixed_cost"].tolist() == [False, False, True]
    assert missing.energy.tolist() == [False, True]
    assert missing.lanes.origin.tolist() == [1]
    np.testing.assert_equal(missing, network.missing_costs)
