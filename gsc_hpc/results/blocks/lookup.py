from gsc_hpc.results.plan_lookup import SolutionBlocks as SolutionBlocks
