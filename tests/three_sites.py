"""Three DCs and two customers, worked by hand.

runs   A    B    A+B  C    A+C  B+C
cost   200  210  220  230  290  310
CO2    50   50   0    0    0    0
"""

TABLES = {
    "dcs": "id,fixed_cost\nA,100\nB,100\nC,150",
    "customers": "id,demand\nNorth,10\nSouth,10",
    "lanes": """origin,destination,unit_cost,unit_co2
        A,North,1,0
        A,South,9,5
        B,North,10,5
        B,South,1,0
        C,North,5,0
        C,South,3,0""",
}
WHAT_IFS = """case,table,column,value,factor,id,scope,metric
    No A,dcs,status,closed,,A,,
    <b>Clean</b>,limits,max,0,,,total,co2
    =1+1,customers,demand,,2,,,
    ../Shut,dcs,status,closed,,,,"""
EXACT = {"method": "exact", "solver": "highs", "workers": 1}
