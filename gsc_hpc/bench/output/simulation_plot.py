"""The certified gap and the best plan against simulated time, for each number of cores."""

from itertools import cycle
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from gsc_hpc.bench.output.charts import COLOURS, plain, save, tidied
from gsc_hpc.bench.output.plot import LINEAR_PERCENT

Steps = list[list[float | None]]  # seconds, objective and gap


def plot_simulations(instances: dict[str, dict[str, Steps]], name: str, out: Path) -> str:
    figure = Figure(figsize=(max(3.3 * len(instances), 5), 5.6), layout="constrained")
    grid = figure.subplots(2, len(instances), sharex="col", squeeze=False)
    for (gaps, plans), (title, runs) in zip(grid.T, instances.items(), strict=True):
        tables = {label: np.array(steps, float) for label, steps in runs.items() if steps}
        best = min((rows[-1, 1] for rows in tables.values()), default=0.0)
        for (label, rows), colour in zip(tables.items(), cycle(COLOURS)):
            for axes, shares in ((gaps, rows[:, 2]), (plans, (rows[:, 1] - best) / (best or 1.0))):
                axes.step(
                    rows[:, 0],
                    100 * shares,
                    where="post",
                    color=colour,
                    label=label,
                    marker="o",
                    markevery=[-1],
                )
        for axes in (gaps, plans):
            tidied(axes).set_xscale("log")
            axes.set_yscale("symlog", linthresh=LINEAR_PERCENT, linscale=0.5)
            lowest, highest = axes.dataLim.intervaly
            if lowest > highest / 30:
                axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
            axes.set_ylim(bottom=0.8 * lowest if lowest > LINEAR_PERCENT else -LINEAR_PERCENT / 4)
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
                axis.set_minor_formatter(NullFormatter())
        gaps.set_title(plain(title), fontsize=9, wrap=True)
        plans.set_xlabel("simulated seconds")
    grid[0, 0].set_ylabel("certified gap (%)")
    grid[1, 0].set_ylabel("above the best plan (%)")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    return save(figure, name, out)
