"""Format 3: the rows of a result over periods and scenarios, and the plan read back from them."""
