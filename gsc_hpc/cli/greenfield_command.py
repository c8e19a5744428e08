"""The command `gsc greenfield`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from gsc_hpc.cli.arguments import NetworkPath, Quiet, option
from gsc_hpc.cli.process import Exit, console, friendly_errors, notices, uninterrupted
from gsc_hpc.errors import InputError
from gsc_hpc.util.cores import limit_threads
from gsc_hpc.util.folder_lock import hold_folder
from gsc_hpc.util.formatting import columns, figure
from gsc_hpc.util.formatting import share as in_per_cent
from gsc_hpc.util.wording import quoted


def greenfield(
    network: NetworkPath,
    *,
    sites: Annotated[
        str | None,
        option("counts", "How many sites, as 5, 1:8 or 2,4,6. Default: the fewest that give the service."),
    ] = None,
    within: Annotated[float | None, option("km", "The distance that counts as good service.")] = None,
    share: Annotated[
        float | None, option("share", "Of the weight that is to be that near. Default: 1.")
    ] = None,
    out: Annotated[Path | None, option("dir", "Where the results go. Default: results/greenfield.")] = None,
    time_limit: Annotated[float | None, option("seconds", "For all the counts together.")] = None,
    seed: Annotated[int, option("n", "The same seed gives the same sites. Default: 0.")] = 0,
    workers: Annotated[int | None, option("n", "Counts that are placed at once. Default: all cores.")] = None,
    quiet: Quiet = False,
) -> None:
    """Place sites anywhere, as near as can be to the customers. It needs no other table."""
    folder = out or Path("results/greenfield")
    with friendly_errors(), notices(console(stderr=True), quiet):
        counts = None if sites is None else _counts(sites)
        limit_threads()
        import gsc_hpc
        from gsc_hpc.studies.placement.result import PAGE, check_greenfield_folder

        check_greenfield_folder(folder)
        with hold_folder(folder):
            result = gsc_hpc.greenfield(
                network, counts, within=within, share=share, time_limit=time_limit, seed=seed, workers=workers
            )
            with uninterrupted():
                result.write(folder)
    if not quiet:
        rows = result.table().rows(named=True)
        has_service = rows[0]["service"] is not None
        table = [["sites", "weight × km", "mean km", "furthest km"]]
        table[0] += [f"within {rows[0]['within_km']:,g} km"] if has_service else []
        for row in rows:
            table.append([str(row["sites"]), *(figure(row[x]) for x in ("weighted_km", "mean_km", "max_km"))])
            table[-1] += [in_per_cent(row["service"])] if has_service else []
        console().print("\n".join([*columns(table), f"Written to {folder}. Open {folder / PAGE} first."]))
    raise typer.Exit(Exit.INTERRUPTED if result.is_interrupted else Exit.OK)


def _counts(text: str) -> list[int]:
    counts: list[int] = []
    for part in text.split(","):
        if not (found := re.fullmatch(r"\s*(\d{1,5})\s*(?::\s*(\d{1,5})\s*)?", part)):
            raise InputError(
                f"--sites takes a count or a range, such as 5, 1:8 or 2,4,6, not {quoted(text)}."
            )
        counts += range(int(found[1]), int(found[2] or found[1]) + 1)
    return counts
