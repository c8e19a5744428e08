"""greenfield.html: the curve, and a map for each count of sites. Radio buttons pick one, with no script."""

from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path

import numpy as np

from gsc_hpc.model.demand_map import DemandMap
from gsc_hpc.results.report.html_file import HERE
from gsc_hpc.results.report.plain_page import html_document
from gsc_hpc.results.report.static_map import COLOURS, StaticMap, dot_mark, line_marks, site_mark
from gsc_hpc.results.rows import Row
from gsc_hpc.studies.placement.covering import ServiceLevel
from gsc_hpc.studies.placement.layout import Layout
from gsc_hpc.util.formatting import figure, share
from gsc_hpc.util.wording import counted

MOST_MARKS = 40_000  # of customers, over all the maps
MOST_CUSTOMERS = 2000  # on one map
MOST_LABELS = 20
_PLOT = np.array([[70, 215], [880, 20]])  # the pixels of the curve's origin and far corner


def greenfield_page(
    demand: DemandMap, layouts: Sequence[Layout], level: ServiceLevel | None, notes: Sequence[str]
) -> str:
    name = escape(demand.name)
    rows = [layout.figures(level) for layout in layouts]
    sheets = HERE / "page" / "report.css", Path(__file__).with_suffix(".css")
    style = "".join(sheet.read_text("utf-8") for sheet in sheets) + "".join(
        f"main:has(#count-{row['sites']}:checked) .count-{row['sites']} {{ display: block; }}" for row in rows
    )
    customers = counted(len(layouts[0].ordering), "customer")
    body = [
        f'<p class="eyebrow">{name} <span>{customers}</span></p>',
        f"<h1>{escape(headline(rows))}</h1>",
        '<p class="lead">Each customer is served by its nearest site. Distances are straight lines, and the '
        "mean is by weight. These are the best sites found, with no proof.</p>",
        *(f'<p class="warning">{escape(note)}</p>' for note in (*notes, *demand.warnings)),
        f"<section><h2>Distance by number of sites</h2>{_curve(rows)}{_figures(rows, level)}</section>",
        f"<section><h2>Where the sites stand</h2>{_picker(rows)}{_map(demand, layouts)}",
        *(_sites(layout) for layout in layouts),
        "</section>",
    ]
    return html_document(f"{demand.name}: greenfield", body, style, "greenfield")


def headline(rows: Sequence[Row]) -> str:
    first = rows[0]
    last = rows[-1]
    text = f"With {counted(first['sites'], 'site')}, customers are {_km(first['mean_km'])} km away on average"
    if len(rows) > 1:
        return f"{text}; with {last['sites']:,}, {_km(last['mean_km'])} km."
    if first["service"] is None:
        return f"{text}."
    return f"{text}, and {share(first['service'])} of demand is within {first['within_km']:,g} km."


def _km(km: float) -> str:
    return f"{km:,.0f}" if km >= 100 else f"{km:.3g}"


def _curve(rows: Sequence[Row]) -> str:
    if len(rows) < 2:
        return ""
    values = np.array([(row["sites"], row["mean_km"]) for row in rows])
    low = np.array([values[0, 0], 0])
    high = np.maximum(values.max(axis=0), 1e-9)
    pixels = _PLOT[0] + (values - low) / (high - low) * (_PLOT[1] - _PLOT[0])
    (left, bottom), (right, top) = _PLOT
    marks = [f'<path d="M{left} {top}V{bottom}H{right}" fill="none" stroke="#bcc7d1"/>']
    for part in (0, 0.5, 1):
        y = bottom + part * (top - bottom) + 4
        marks.append(f'<text x="{left - 12}" y="{y:.0f}" text-anchor="end">{_km(part * high[1])}</text>')
    line = " ".join(f"{x:.0f},{y:.0f}" for x, y in pixels)
    marks.append(f'<polyline points="{line}" fill="none" stroke="{COLOURS[0]}" stroke-width="2"/>')
    for number, (row, pixel) in enumerate(zip(rows, pixels, strict=True)):
        marks.append(
            dot_mark(pixel, 5, COLOURS[0], f"{counted(row['sites'], 'site')}: {_km(row['mean_km'])} km")
        )
        if number % (len(rows) // 20 + 1) == 0:
            marks.append(
                f'<text x="{pixel[0]:.0f}" y="{bottom + 22}" text-anchor="middle">{row["sites"]}</text>'
            )
    return (
        '<p class="hint">Mean km against the number of sites.</p><svg id="curve" viewBox="0 0 900 245" '
        f'role="img" aria-label="Mean km against the number of sites">{"".join(marks)}</svg>'
    )


def _figures(rows: Sequence[Row], level: ServiceLevel | None) -> str:
    headings = ["Sites", "Weight × km", "Mean km", "Furthest km"]
    cells = [
        [str(row["sites"]), figure(row["weighted_km"]), _km(row["mean_km"]), _km(row["max_km"])]
        for row in rows
    ]
    if level:
        headings.append(f"Within {level.km:,g} km")
        cells = [[*own, share(row["service"])] for own, row in zip(cells, rows, strict=True)]
    return _table(headings, cells, "figures")


def _picker(rows: Sequence[Row]) -> str:
    buttons = (
        f'<label><input type="radio" name="count" id="count-{row["sites"]}"{" checked" * (row is rows[-1])}> '
        f"{row['sites']}</label>"
        for row in rows
    )
    return f'<div class="controls" role="radiogroup" aria-label="Sites">Sites: {"".join(buttons)}</div>'


def _map(demand: DemandMap, layouts: Sequence[Layout]) -> str:
    first = layouts[0]
    points = demand.points[first.ordering]
    view = StaticMap(np.vstack([points, *(layout.points for layout in layouts)]), demand.is_plane)
    most = min(MOST_CUSTOMERS, MOST_MARKS // len(layouts))
    shown = np.arange(0, len(points), -(-len(points) // most))
    pixels = view.pixels(points[shown])
    radii = 1.5 + min(9, 100 / len(shown) ** 0.5) * np.sqrt(first.weight[shown] / first.weight[shown].max())

    def marks(layout: Layout) -> Iterator[str]:
        yield f'<g class="count count-{len(layout.sites)}">'
        sites = view.pixels(layout.points)
        for number, site in enumerate(sites):
            own = np.flatnonzero(layout.site[shown] == number)
            colour = COLOURS[number % len(COLOURS)]
            yield line_marks(pixels[own], np.tile(site, (len(own), 1)), colour, 0.7)
            yield from (dot_mark(pixels[each], radii[each], colour) for each in own)
        for number, (site, row) in enumerate(zip(sites, layout.sites, strict=True)):
            label = row["id"] * (len(sites) <= MOST_LABELS)
            yield site_mark(site, COLOURS[number % len(COLOURS)], row["id"], label)
        yield "</g>"

    hint = "Squares are sites. Circles are customers, sized by weight."
    hint += f" {len(shown):,} of the {len(points):,} are drawn." * (len(shown) < len(points))
    drawn = view.svg((mark for layout in layouts for mark in marks(layout)), "Sites and their customers")
    return f'<p class="hint">{hint}</p>{drawn}'


def _sites(layout: Layout) -> str:
    def place(site: Row) -> str:
        if "town" not in site:
            return f"{figure(site['x'])}, {figure(site['y'])}"
        town = f"{site['town_km']:,.0f} km from the centre of {site['town']}, {site['country']}"
        return f"{site['lat']:.3f}, {site['lon']:.3f}: {town}"

    cells = [
        [
            site["id"] + " (stays)" * bool(site["status"]),
            place(site),
            f"{site['customers']:,}",
            figure(site["weight"]),
        ]
        for site in layout.sites
    ]
    return _table(["Site", "Place", "Customers", "Weight"], cells, f"sites count count-{len(cells)}")


def _table(headings: Sequence[str], cells: Sequence[Sequence[str]], classes: str) -> str:
    head = "".join(f"<th>{escape(heading)}</th>" for heading in headings)
    body = "".join(f"<tr>{''.join(f'<td>{escape(cell)}</td>' for cell in row)}</tr>" for row in cells)
    table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    return f'<div class="scroller {classes}">{table}</div>'
