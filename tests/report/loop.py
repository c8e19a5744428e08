"""A small closed loop whose figures can be worked by hand.

C takes 10 new in each period and returns 5 old, of which the quota has 4 collected. All are sorted into
half metal and half ash, which is dumped. New is cast from 1.25 metal, and the 0.25 left over is metal again.
So in each period 2 of the 10 metal are recovered and 8 are bought.
"""

import gsc_hpc
from tests.networks import build

TABLES = {
    "settings": "key,value\ncost_unit,EUR\nco2_unit,kg\nquantity_unit,t",
    "products": "id,price\nnew,20\nold,\nmetal,\nash,\nscrap,",
    "suppliers": "id,unit_cost,unit_co2,lat,lon\nS,2,1,52,4",
    "site_products": "site,product\nS,metal",
    "plants": "id,existing,capacity,fixed_cost,lat,lon\nP,0,100,10,50,9\nOld,1,100,60,49,12",
    "customers": "id,uncollected_cost,lat,lon\nC,0,46,3",
    "demand": "customer,product,quantity\nC,new,10",
    "lanes": "origin,destination,unit_cost\nS,P,0\nP,C,0\nC,P,5\nS,Old,0\nOld,C,0\nC,Old,5",
    "recipes": "recipe,product,input,output\nsort,old,1,\nsort,metal,,0.5\nsort,ash,,0.5\ndump,ash,1,\n"
    "cast,metal,1.25,\ncast,new,,1\ncast,scrap,,0.25\nmelt,scrap,1,\nmelt,metal,,1",
    "site_recipes": "site,recipe\n"
    + "\n".join(f"{site},{recipe}" for site in ("P", "Old") for recipe in ("sort", "dump", "cast", "melt")),
    "machines": "site,machine,hours\nP,furnace,25",
    "machine_hours": "machine,recipe,hours\nfurnace,cast,2",
    "returns": "returned,rate\nold,0.5",
    "limits": "scope,metric,min,max,excess_cost,surplus_value\n"
    "customers,collected,0.8,,,\ntotal,co2,,5,1,0.5",
}
# The 2 that the furnace cannot cast in a busy summer are cast in spring.
SEASONS = {
    "periods": "id,stage,years\nspring,2030,0.5\nsummer,2030,0.5",
    "scenarios": "id,probability\ncalm,0.75\nbusy,0.25",
    "demand": "customer,product,quantity,period,scenario\nC,new,10,,\nC,new,14.5,summer,busy",
    "stock": "site,product,holding_cost\nP,new,1",
}


def solved(**changed):
    return gsc_hpc.solve(build(**TABLES | changed), method="exact")
