"""Our page on the Dask dashboard. It runs in the scheduler, and shows what the driver logs there."""

from typing import Any, Literal

TOPIC = "gsc"
_COLUMNS = ("island", "generation", "best", "stall", "operator")


def install(dask_scheduler: Any) -> bool:
    """Add the page to a running scheduler, once. Returns whether it has a dashboard to add it to."""
    from distributed.dashboard.core import BokehApplication
    from distributed.dashboard.scheduler import template_variables
    from tornado.ioloop import IOLoop

    server, variables = dask_scheduler.http_application, template_variables(dask_scheduler)
    if server.applications and TOPIC not in variables["pages"]:
        variables["pages"].insert(0, TOPIC)  # the other pages share this list for their menu
        application = BokehApplication({f"/{TOPIC}": _document}, dask_scheduler, template_variables=variables)
        server.add_application(application)
        application.initialize(IOLoop.current())
        application.start()
    return bool(server.applications)


def _chart(
    source: Any,
    title: str,
    lines: dict[str, str],
    number_format: str,
    scale: Literal["linear", "log"] = "linear",
) -> Any:
    from bokeh.models import NumeralTickFormatter
    from bokeh.plotting import figure

    chart = figure(
        title=title,
        x_axis_label="seconds since the command began",
        y_axis_type=scale,
        height=300,
        sizing_mode="stretch_width",
        toolbar_location=None,
    )
    for name, colour in lines.items():
        chart.step(
            "seconds", name, source=source, mode="before", color=colour, line_width=2, legend_label=name
        )
    chart.yaxis.formatter, chart.legend.visible = NumeralTickFormatter(format=number_format), len(lines) > 1
    return chart


def _document(scheduler: Any, extra: dict[str, Any], document: Any) -> None:
    from bokeh.layouts import column, row
    from bokeh.models import ColumnDataSource
    from bokeh.models.widgets import DataTable, Div, TableColumn
    from distributed.dashboard.components.scheduler import BOKEH_THEME, env

    from gsc_hpc.parallel.monitor.status import headline, island_rows, tree_line
    from gsc_hpc.parallel.monitor.timeline import unpacked
    from gsc_hpc.parallel.monitor.usage import describe_usage

    title = Div(text="Waiting for the first results.", render_as_text=True, styles={"font-size": "20px"})
    subtitle = Div(text="", render_as_text=True, styles={"font-size": "14px"})
    history = ColumnDataSource(unpacked(b""), name="history")
    islands = ColumnDataSource({name: [] for name in _COLUMNS})
    shown = None

    def update() -> None:
        """Each status carries the whole timeline, since the scheduler keeps only the latest events."""
        nonlocal shown
        events = scheduler.get_events(TOPIC)
        if not events or events[-1][1] is shown:
            return
        shown = status = events[-1][1]
        title.text = headline(status) if "best" in status else status.get("message", "")
        subtitle.text = "  ·  ".join([*tree_line(status), " ".join(describe_usage(status["usage"]))])
        history.data = unpacked(status["timeline"])
        rows = island_rows(status)
        islands.data = {name: [entry[name] for entry in rows] for name in _COLUMNS}

    columns = [TableColumn(field=name, title=name) for name in _COLUMNS]
    table = DataTable(source=islands, columns=columns, index_position=None, sizing_mode="stretch_both")
    objective = _chart(
        history, "Best plan and lower bound", {"best": "#1b6ca8", "bound": "#2a9d5c"}, "0,0.[00]"
    )
    gap = _chart(history, "Certified gap", {"gap": "#c8553d"}, "0.[0000]%", "log")
    gap.yaxis.minor_tick_line_color = None
    use = _chart(history, "Workers' use, in cores", {"cores": "#9aa5b1", "busy": "#7b4fa3"}, "0,0.[0]")
    use.y_range.start = 0
    use.legend.location = "bottom_right"
    gap.x_range = use.x_range = objective.x_range
    update()
    charts = row(objective, gap, use, sizing_mode="stretch_width")
    document.add_root(column(title, subtitle, charts, table, sizing_mode="stretch_both", margin=16))
    document.add_periodic_callback(update, 500)
    document.title, document.theme, document.template = (
        "gsc-hpc",
        BOKEH_THEME,
        env.get_template("simple.html"),
    )
    document.template_variables.update(extra)
