"""Run by test_figures.py beside a copy of the package that declares max_share, lead_time and quota."""

import csv
import io
import pickle
from math import inf

import numpy as np

from gsc_hpc import InputError, from_tables
from gsc_hpc.cli.network_summary import describe_network
from gsc_hpc.model.audit import audit
from gsc_hpc.model.block_networks import BlockNetworks
from gsc_hpc.model.derived import first_customers, with_figures, with_lanes, with_options
from gsc_hpc.model.plan import BlockPlan, Plan
from gsc_hpc.tables.write.reference import MARKER, refreshed

SHARE = "suppliers.max_share"
BOUGHT = {"customers": "id,demand\nC,10", "lanes": "from,to\nS,C\nT,C"}
EVERYWHERE = {
    "suppliers": "id,quota\nS,1\nT,",
    "plants": "id,option,quota\nP,a,2\nQ,,3\nP,b,4",
    "energy": "plant,energy,quota\nQ,gas,5\nP,sun,6",
    "customers": "id,quota\nC,7\nD,8",
    "products": "id\na\nb",
    "demand": "customer,product,quantity\nC,a,1\nD,b,1",
    "site_products": "site,product,quota\nQ,a,9\nP,b,10",
    "lanes": "from,to,quota\nQ,C,11\nP,D,12\nS,P,\nT,Q,13",
}
QUOTAS = {
    "suppliers": [1, inf],
    "options": [2, 4, 3],
    "energy": [6, 5],
    "customers": [7, 8],
    "site_products": [10, 9],
    "lanes": [inf, 13, 12, 11],
}


def network_of(**texts):
    return from_tables(**{name: list(csv.DictReader(io.StringIO(text))) for name, text in texts.items()})


def refusal(**texts):
    try:
        network_of(**texts)
    except InputError as error:
        return str(error)
    return ""


def quotas(network):
    return {table: network.figure(f"{table}.quota").tolist() for table in QUOTAS}


def check_reading():
    network = network_of(suppliers="id,max_share\nS,60%\nT,", **BOUGHT)
    plain = network_of(suppliers="id,max_share\nS,\nT,", **BOUGHT)
    assert network.figure(SHARE).tolist() == [0.6, inf] and network.format_version == 2
    assert not plain.has_figure(SHARE) and plain.format_version == 1
    assert with_figures(plain, {SHARE: np.array([0.6, inf])}).digest == network.digest != plain.digest
    assert with_figures(network, {SHARE: np.array([0.5, inf])}).digest != network.digest
    assert "max_share in 1 row of suppliers" in describe_network(network)
    assert "`max_share`" in refreshed(MARKER)
    assert "max_share" in refusal(suppliers="id,max_share\nS,2\nT,", **BOUGHT)
    assert not refusal(suppliers="id,lead_time\nS,2\nT,", **BOUGHT)
    in_kg = BOUGHT | {"customers": "id,demand (kg)\nC,10"}
    assert "quota (t)" in refusal(suppliers="id,quota (t)\nS,2\nT,", **in_kg)
    mapping = "file,column,read_as\nsuppliers,Anteil,max_share"
    assert network_of(suppliers="id,Anteil\nS,0.6\nT,", mapping=mapping, **BOUGHT).digest == network.digest


def check_every_table():
    network = network_of(**EVERYWHERE)
    for same in (network, network.with_tables(), pickle.loads(pickle.dumps(network))):
        assert quotas(same) == QUOTAS and same.digest == network.digest
    assert quotas(with_lanes(network, np.array([1, 3])))["lanes"] == [13, 11]
    assert quotas(with_options(network, np.array([False, True, True])))["options"] == [4, 3]
    assert quotas(first_customers(network, 1))["customers"] == [7]
    rows = "".join(f"\n{table.replace('options', 'plants')},quota,2" for table in QUOTAS)
    doubled = BlockNetworks(network_of(**EVERYWHERE, changes="table,column,factor" + rows)).block(0, 0)
    assert quotas(doubled) == {table: [2 * x for x in values] for table, values in QUOTAS.items()}


def check_audit():
    changes = "table,column,id,period,value\nsuppliers,max_share,S,2031,0.6\nsuppliers,max_share,T,2031,0.3"
    network = network_of(suppliers="id\nS\nT", periods="id\n2030\n2031", changes=changes, **BOUGHT)
    plan = Plan(np.zeros(0, np.int32), np.arange(2, dtype=np.int32), np.array([7.0, 3.0]), np.zeros(0))
    checked = audit(network, BlockPlan(((plan,), (plan,))))
    assert checked.violations == ("supplier S supplies a share of 0.7, above its max_share of 0.6, in 2031.",)
    assert checked.blocks[1][0].readings == ((SHARE, 0, 0.6, 0.7), (SHARE, 1, 0.3, 0.3))


check_reading()
check_every_table()
check_audit()
print(network_of(suppliers="id,min_throughput\nS,1", customers="id,demand\nC,1", lanes="from,to\nS,C").digest)
