"""Why a network has no plan, and the least that would give it one."""
