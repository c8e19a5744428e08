"""One customer, two DCs and two futures, with every figure worked out on paper.

A costs 100, and 1 and 2 of CO2 a unit. B costs 150, and 2 and 1 of CO2. Each holds 100. A lost sale costs 10.

design   low: 40, chance 0.6   high: 190, chance 0.4         expected   the mean: 100
A        140                   100 + 100 + 900 = 1,100       524        200
B        230                   150 + 200 + 900 = 1,250       638        350
A, B     290                   250 + 100 + 180 = 530         386        350
"""

import json

from typer.testing import CliRunner

from gsc_hpc.cli.commands import app

CERTAIN = {
    "dcs": "id,capacity,fixed_cost\nA,100,100\nB,100,150",
    "customers": "id,demand,unserved_cost\nC,100,10",
    "lanes": "origin,destination,unit_cost,unit_co2\nA,C,1,2\nB,C,2,1",
}
TABLES = CERTAIN | {"scenarios": "id,probability,demand_factor\nlow,0.6,0.4\nhigh,0.4,1.9"}
NO_LOST_SALES = {"customers": "id,demand\nC,100"}


def gsc(*arguments, status=0):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def write_solution(path, running, **figures):
    """Only the design matters, so its flows are left out."""
    sites = [{"id": site, "type": "dc", "open": site in running} for site in "AB"]
    document = {"format_version": 1, "status": "feasible", "sites": sites, "flows": [], "production": []}
    path.write_text(json.dumps(document | figures))
    return path
