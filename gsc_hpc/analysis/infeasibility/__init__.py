"""Why a network has no plan, and what would work. Start at `quick` and `diagnosis`."""
