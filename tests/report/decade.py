"""Networks with periods and scenarios whose plans can be worked by hand."""

from functools import cache

import gsc_hpc
from tests.networks import build

# Old must close after 2030. New opens small in 2031 and grows in 2032, when demand is 20, or 30 in a boom.
# With costs of 1 a unit through Old and 2 through New, and 50 for a unit unserved:
#
#            2030       2031             2032
#   calm     10 + 10    20 + 5 + 20      30 + 8 + 40          143
#   boom     10 + 15    20 + 5 + 30      30 + 8 + 60          178
#   flood    10 + 10    20 + 5 + 20      30 + 8 + 30 + 250    383, as New is left with 15
TABLES = {
    "dcs": """id,option,existing,capacity,open_cost,fixed_cost,unit_co2,lat,lon
        Old,shed,1,15,,10,4,50,4
        New,small,,15,20,5,1,48,11
        New,large,,30,30,8,1,48,11""",
    "customers": "id,demand,unserved_cost,lat,lon\nX,10,50,47,2",
    "lanes": "origin,destination,mode,unit_cost\nOld,X,road,1\nNew,X,rail,2",
    "periods": "id,demand_factor\n2030,1\n2031,1\n2032,2",
    "scenarios": "id,probability,demand_factor\ncalm,0.5,1\nboom,0.4,1.5\nflood,0.1,1",
    "changes": """table,id,option,column,value,factor,period,scenario
        dcs,Old,,status,closed,,2031,
        dcs,Old,,status,closed,,2032,
        dcs,New,,status,closed,,2030,
        dcs,New,large,open_cost,,100,2031,
        dcs,New,,capacity,,0.5,2032,flood""",
    "limits": "scope,metric,max,period,scenario\ntotal,co2,70,,\ntotal,co2,100,all,expected\ndcs,co2,35,2032,",
    "settings": "key,value\nrisk_level,0.8\ncost_unit,EUR\nco2_unit,kg\nquantity_unit,t",
}


def solve(**changes):
    return gsc_hpc.solve(build(**TABLES | changes), method="exact")


solved = cache(solve)


def quoted(text):
    return '"' + text.replace('"', '""') + '"'


def renamed(names):
    """The tables with other ids."""
    tables = {}
    for table, text in TABLES.items():
        rows = (line.strip().split(",") for line in text.splitlines())
        tables[table] = "\n".join(",".join(quoted(names.get(cell, cell)) for cell in row) for row in rows)
    return tables


def with_many_scenarios(count):
    """Demand rises by 0.01 % from each to the next, and every tenth is a flood."""
    ids = [f"s{number}" for number in range(count)]
    factors = "".join(f"\n{key},{1 + number / 10_000}" for number, key in enumerate(ids))
    floods = "".join(f"\ndcs,New,,capacity,,0.5,2032,{key}" for key in ids[::10])
    changes = TABLES["changes"].rsplit("\n", 1)[0] + floods
    return solved(scenarios="id,demand_factor" + factors, changes=changes, limits=None)
