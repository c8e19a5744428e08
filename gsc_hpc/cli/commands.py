"""The command line, put together."""

from typing import Annotated

import typer

from gsc_hpc import __version__
from gsc_hpc.cli.checking_commands import check, rank, verify
from gsc_hpc.cli.compile_command import compile
from gsc_hpc.cli.export_command import export
from gsc_hpc.cli.greenfield_command import greenfield
from gsc_hpc.cli.network_commands import example, generate
from gsc_hpc.cli.option_groups import with_groups_expanded
from gsc_hpc.cli.report_command import report
from gsc_hpc.cli.run_commands import bench, pareto, solve, status, submit
from gsc_hpc.cli.streams import escape_unencodable
from gsc_hpc.cli.study_commands import compare, evaluate, sample
from gsc_hpc.cli.what_if_commands import diff, whatif

app = typer.Typer(
    help="Green supply chain network design: cost, carbon and water, with a certified gap.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"gsc {__version__}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Holds the options that come before any command."""
    escape_unencodable()


for _command in (
    example,
    check,
    greenfield,
    solve,
    whatif,
    diff,
    pareto,
    compare,
    sample,
    evaluate,
    report,
    verify,
    export,
    rank,
    generate,
    bench,
    submit,
    status,
    compile,
):
    app.command()(with_groups_expanded(_command))
