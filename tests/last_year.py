"""A firm that supplies each shop from the wrong depot, in figures that can be worked by hand.

Last year cost 40 fixed + 100 trunk + 60 × 5 + 40 × 5 = 640, and emitted 60 × 3 + 40 × 3 = 300.
With the depots swapped it costs 240 and emits 100. Hub alone costs 20 + 100 + 100 = 220 and emits 50.
"""

import gsc_hpc
from tests.networks import build

TABLES = {
    "settings": "key,value\ncost_unit,EUR\nco2_unit,kg\nquantity_unit,t",
    "plants": "id,existing\nWorks,1",
    "dcs": "id,existing,fixed_cost,capacity\nNorth,1,20,100\nSouth,1,20,100\nHub,0,20,100",
    "customers": "id,demand\nA,60\nB,40",
    "lanes": """origin,destination,unit_cost,unit_co2
        Works,North,1,0
        Works,South,1,0
        Works,Hub,1,0
        North,A,1,1
        North,B,5,3
        South,A,5,3
        South,B,1,1
        Hub,A,1,0.5
        Hub,B,1,0.5""",
    "baseline": "origin,destination,quantity,paid\nSouth,A,60,330\nNorth,B,40,190",
}
YEARS = {"periods": "id,demand_factor\n2030,1\n2031,1.5"}


def network(**changed):
    return build(**TABLES | changed)


def solved(**changed):
    return gsc_hpc.solve(network(**changed), method="exact", workers=1)
