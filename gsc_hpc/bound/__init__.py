"""The lower bound: a Lagrangian relaxation, tightened by branching on sites."""
