"""The rows of `binding`, in words."""

from gsc_hpc.results.rows import Row
from gsc_hpc.util.formatting import figure


def limit_reached(metric: str, name: str, bound: float) -> str:
    """Such as "90 % of returns are collected"."""
    if metric in ("collected", "service"):
        return f"{100 * bound:.10g} % of {_share_of(metric, name, ' are', ' is')}"
    if metric == "mean_km":
        return f"the mean distance to {name} is {figure(bound)} km"
    return f"{metric} of {name} at {figure(bound)}"


def priced_subject(row: Row) -> str:
    """What a shadow price is for."""
    if row["metric"] in ("collected", "service"):
        return f"the share of {_share_of(row['metric'], row['name'])}"
    return f"{row['metric']}, {row['kind']} {row['name']}"


def _share_of(metric: str, name: str, are: str = "", is_: str = "") -> str:
    """`name` is such as "customers within 50 km (min)"."""
    whose, within, km = name.removesuffix(" (min)").partition(" within ")
    whose = "" if whose == "customers" else f" of {whose}"
    if metric == "collected":
        return f"returns{whose}{are} collected"
    return f"demand{whose}{is_} served{within}{km}"
