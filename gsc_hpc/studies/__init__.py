"""Studies of a design under uncertainty: sampled scenarios, tests on fresh samples, and what-ifs."""
