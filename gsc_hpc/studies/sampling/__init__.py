"""`gsc sample`: the description of what is uncertain, and the futures drawn from it."""
