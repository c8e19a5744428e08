"""Three DCs that each serve one customer by whole trucks of 10 t, and an outage at each, worked by hand.

                 t    trucks   usual        when its DC is struck, in 2031      adds   discounted by 0.8
    Bad Essen    25   3        3 × 10       North stops: 3 × 100                270    216
    Le Mans      12   2        2 × 20       West stops: 2 × 50                  60     48
    Rome         31   4        4 × 30       South keeps 20 t: 2 × 30 + 2 × 70   80     64

A year costs 190 and emits 68 kg, priced at 1 in 2030 and 2 in 2031. The outages add 43.5 on average.
So the cost is 2 × 190 + 43.5 = 423.5, and the objective is 190 + 68 + 0.8 × (190 + 136 + 43.5) = 553.6.
"""

SPOTS = {"North": (52, 10), "West": (48, 2), "South": (43, 12), "Rome": (41.9, 12.5)}
TABLES = {
    "dcs": "id,existing,capacity,lat,lon\nNorth,1,100,52,10\nWest,1,100,48,2\nSouth,1,100,43,12",
    "customers": """id,name,demand,lat,lon
        c1,Bad Essen,25,52.02,10.03
        c2,Le Mans,12,48,0.2
        c3,Rome,31,41.9,12.5""",
    "lanes": """origin,destination,load,trip_cost,unit_co2
        North,c1,10,10,1
        West,c2,10,20,1
        South,c3,10,30,1
        West,c1,10,100,1
        North,c2,10,50,1
        North,c3,10,70,1""",
    "periods": "id,co2_price\n2030,1\n2031,",
    "scenarios": "id,probability\ncalm,0.5\nstrike,0.3\nquake,0.15\nfire,0.05",
    "changes": """table,id,column,value,period,scenario
        settings,,co2_price,2,2031,
        dcs,West,capacity,0,2031,strike
        dcs,South,capacity,20,2031,quake
        dcs,North,capacity,0,2031,fire""",
    "limits": "scope,metric,max,period\ntotal,co2,200,all",
    "settings": "key,value\ndiscount_rate,0.25\ncost_unit,EUR\nco2_unit,kg\nquantity_unit,t",
}
