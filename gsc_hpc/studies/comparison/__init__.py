"""`gsc compare`: each scenario as a what-if of its own, and what hedging is worth."""
