"""The compiled model as a MILP or, for a fixed design, as an LP; and the solvers CBC, HiGHS and SCIP."""
