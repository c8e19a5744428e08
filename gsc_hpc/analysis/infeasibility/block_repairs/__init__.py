"""What MILPs can say of an infeasible network with periods or scenarios. Start at `explanation`."""
