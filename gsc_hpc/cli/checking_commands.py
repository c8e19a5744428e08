"""The commands that examine a network or a plan, and their arguments."""

from pathlib import Path
from typing import Annotated

import typer

from gsc_hpc.cli.arguments import Format, NetworkPath, SingleSource, option
from gsc_hpc.cli.process import Exit, console, friendly_errors
from gsc_hpc.util.cores import limit_threads


def check(
    network: NetworkPath,
    format: Format = None,
    single_source: SingleSource = False,
    draft_mapping: Annotated[
        bool,
        typer.Option(
            "--draft-mapping", help="Write a mapping of your names onto ours beside the data, to edit."
        ),
    ] = False,
) -> None:
    """Validate and summarise a network's tables, show how each was read, and look for infeasibility."""
    with friendly_errors():
        limit_threads()
        from gsc_hpc.cli.network_summary import describe_network
        from gsc_hpc.cli.readings import read_and_show
        from gsc_hpc.cli.solving import refuse_if_infeasible
        from gsc_hpc.ranking.scores import checked_weights
        from gsc_hpc.solver.memory_estimate import check_memory

        tables = read_and_show(network, format, draft_mapping, single_source)
        if tables.scorecard is not None:
            checked_weights(tables.scorecard)
        console().print(describe_network(tables))
        check_memory(tables)
        refuse_if_infeasible(tables)


def rank(
    network: NetworkPath,
    out: Annotated[Path | None, option("dir", "Also write the tables there, as CSV files.")] = None,
    ahp_share: Annotated[
        float | None,
        typer.Option(
            "--lambda",
            metavar="<0..1>",
            help="The share of AHP, against DEA, in the weights. Default: the network's setting, or 0.5.",
            show_default=False,
        ),
    ] = None,
    format: Format = None,
    single_source: SingleSource = False,
) -> None:
    """Rank suppliers, plants and DCs by AHP and DEA."""
    with friendly_errors():
        limit_threads()
        from gsc_hpc.cli.ranking import rank_partners

        rank_partners(network, format, out, ahp_share, single_source)


def verify(
    network: NetworkPath,
    solution: Annotated[Path, typer.Argument(help="A solution.json, or the folder that holds it.")],
    format: Format = None,
    single_source: SingleSource = False,
) -> None:
    """Recompute a plan from the tables and check every figure stated."""
    with friendly_errors():
        limit_threads()
        from gsc_hpc.cli.summary import describe_totals
        from gsc_hpc.results.files import find_solution, read_solution
        from gsc_hpc.studies.checking import Verification
        from gsc_hpc.tables.reading import read

        document = read_solution(find_solution(solution))
        tables = read(network, format, single_source=single_source)
        verdict = Verification(tables, document)
    if verdict.faults:
        console(stderr=True).print(str(verdict))
        raise typer.Exit(Exit.FAILED)
    console().print("\n".join([str(verdict), *describe_totals(tables, verdict.totals)]))
