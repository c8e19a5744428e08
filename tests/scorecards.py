"""A small network with a partner evaluation that can be worked by hand."""

from tests.networks import build

BARE = {
    "customers": "id,demand\nC,10\n",
    "dcs": "id,capacity,fixed_cost\nA,20,100\nB,20,100\nD,20,100\n",
    "lanes": "origin,C\nA,1\nB,1\nD,1\n",
}
TABLES = BARE | {
    "criteria": "id,parent,better\neconomic,,\nprice,economic,less\nquality,economic,more\nemission,,less\n",
    "judgments": "criterion,versus,importance\neconomic,emission,3\nquality,price,1/2\n",
    "indicators": "id,price,quality,emission\nA,1,1,4\nB,4,1,1\nD,4,1,4\n",
}


def scored(**changed):
    return build(**TABLES | changed)


def judgments_of(items, matrix):
    """The upper triangle, as a table."""
    pairs = ((i, j) for i in range(len(items)) for j in range(i + 1, len(items)))
    return "criterion,versus,importance\n" + "".join(
        f"{items[i]},{items[j]},{matrix[i][j]}\n" for i, j in pairs
    )
