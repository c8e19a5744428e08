"""Last year's flows, completed and priced: `as_is` in solution.json."""
