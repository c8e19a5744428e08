"""Networks with periods and scenarios whose plans can be worked by hand."""

import json
from functools import cache

import gsc_hpc
from tests.networks import build
from tests.report.studies import gsc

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
    "limits": """scope,metric,max,period,scenario
        total,co2,70,,
        total,co2,100,all,expected
        dcs,co2,35,2032,""",
    "settings": "key,value\nrisk_level,0.8\ncost_unit,EUR\nco2_unit,kg\nquantity_unit,t",
}


@cache
def solved(**changes):
    return gsc_hpc.solve(build(**TABLES | changes), method="exact")


def with_twenty_scenarios():
    """Demand rises by 0.1 % from each to the next. s0 and s10 are floods, and s1 is a stress test."""
    rows = "".join(f"\ns{n},{(0.1, 0, *[0.05] * 18)[n]},{1 + n / 1000}" for n in range(20))
    *usual, flood = TABLES["changes"].splitlines()
    changes = "\n".join([*usual, flood.replace("flood", "s0"), flood.replace("flood", "s10")])
    return solved(scenarios="id,probability,demand_factor" + rows, changes=changes, limits=None)


def write_renamed(folder, names):
    """The plan in that folder under other ids, without solving again."""
    text = (folder / "solution.json").read_text()
    for old, new in names.items():
        text = text.replace(json.dumps(old), json.dumps(new))
    (folder / "solution.json").write_text(text)
    gsc("report", folder)
    return folder
