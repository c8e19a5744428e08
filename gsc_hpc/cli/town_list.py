"""What `gsc check` says of the towns that placed rows."""

from gsc_hpc.model.towns import Towns

MOST_LISTED = 500


def describe_towns(towns: Towns) -> str:
    """Those that most need a look come first: the unmatched, then those with namesakes."""
    rows = sorted(
        zip(towns.addresses, towns.outcomes, towns.passed_over, strict=True),
        key=lambda row: (bool(row[1]), not row[2]),
    )
    lines = ["Towns, from GeoNames (CC BY 4.0):"]
    for address, outcome, passed_over in rows[:MOST_LISTED]:
        choice = f", taken as the larger over {passed_over}" if passed_over else ""
        lines.append(f"  {', '.join(filter(None, address))}: {outcome or 'not placed'}{choice}")
    if len(rows) > MOST_LISTED:
        lines.append(f"  and {len(rows) - MOST_LISTED:,} more. A result's places have all the coordinates.")
    return "\n".join(lines)
