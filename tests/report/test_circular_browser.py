"""The page of a network with returns, recipes, stock and income, in a real browser."""

import pytest
from pytest import approx

import gsc_hpc
from tests.networks import build, write_tables
from tests.report import loop
from tests.report.browsing import cells, fits_the_window, labels, lanes_drawn, pick, press, settled, text
from tests.report.studies import HOSTILE, gsc
from tests.report.test_blocks_browser import traces

BANDS = """chart => {
    const { link } = chart.data[0];
    return link.customdata.map((text, at) => [text.match(/<b>(.*?)<.b>/)?.[1], link.value[at]]);
}"""
DASHES = "map => map.data.filter(trace => trace.meta).map(trace => [trace.name ?? null, trace.line.dash])"


def bands(page):
    return {name: weight for name, weight in page.locator("#materials-chart").evaluate(BANDS) if name}


def test_one_period_shows_returns_materials_profit_and_limits(show):
    page = show(loop.solved())
    assert "Profit 151 EUR ▲ 31.3 % better Today 115 EUR" in text(page, "#answer .cards")
    assert "Recovered 40 %" in text(page, "#answer .cards")
    assert labels(page, "#profit .bars") == ["200", "−46", "−3", "151"]
    assert bands(page) == approx(
        {
            **{"Bought → cast": 8, "Returned → sort": 4, "Returned → Uncollected": 1, "sort → cast": 2},
            **{"sort → dump": 2, "cast → melt": 2.5, "melt → cast": 2.5, "cast → Delivered": 10},
        }
    )
    assert "↩" in " ".join(labels(page, "#materials-chart"))
    assert cells(page, "#limits-table")[0][:3] == ["Take-back quota", "≥ 80 %", "80 %"]
    assert cells(page, "#trades") == [["CO₂, total", "≤ 5 kg", "3 kg", "0 kg", "costs 3 EUR"]]
    ((customer, *weights, share, takers),) = cells(page, "#returns")
    assert (customer, *map(float, weights), share, takers) == ("C", 5, 1, "80 %", "P")
    assert cells(page, "#machines") == [["P", "furnace", "80 %", "20", "25"]]

    assert {tuple(x) for x in page.locator("#map").evaluate(DASHES)} == {(None, "solid"), ("returns", "dot")}
    assert lanes_drawn(page) == {"S → P", "P → C", "C → P"}
    press(page, "Returns", "#legend")
    assert lanes_drawn(page) == {"S → P", "P → C"}
    press(page, "Returns", "#legend")
    press(page, "Tiers")
    assert "↩ P" in labels(page, "#tiers")


def test_seasons_show_stock_stages_and_each_block(show):
    page = show(loop.solved(**loop.SEASONS))
    stock = traces(page, "stock")
    assert stock["P"]["y"] == approx([0.5, 0]) and stock["Range"]["y"][:2] == approx([0, 2])
    assert text(page, "#timeline-table thead") == "Site Today 2030 spring to summer"
    against = {row[0].split()[0]: row[3] for row in cells(page, "#scenarios-table")}
    assert against["calm"].startswith("+") and against["busy"].startswith("−")  # busy earns more

    pick(page, "scenario", "busy")
    assert cells(page, "#kept") == [["P", "new", "2", "2"]]
    (plant,) = (row for row in cells(page, "#utilisation") if row[0] == "P")
    assert float(plant[3]) == 4 + 2 + 15 + 3  # sorted, dumped, cast and melted
    assert "cast → Into stock" not in bands(page)
    press(page, "This period and scenario")
    assert bands(page)["cast → Into stock"] == approx(2)
    pick(page, "period", "summer")
    assert bands(page)["From stock → Delivered"] == approx(2)

    page.set_viewport_size({"width": 380, "height": 800})
    page.reload()
    assert fits_the_window(settled(page))


def test_customers_that_only_return_are_grouped_in_the_tiers(show):
    others = [f"R{number}" for number in range(30)]
    network = build(
        dcs="id\nD",
        customers="id,demand\nC,100\n" + "\n".join(f"{name},0" for name in others),
        products="id\ncrate",
        returns="returned,customer,quantity\n" + "\n".join(f"crate,{name},1" for name in others),
        suppliers="id,unit_cost\nS,1",
        site_products="site,product\nS,crate",
        lanes="origin,destination\nS,D\nD,C\n" + "\n".join(f"{name},D" for name in others),
    )
    page = show(gsc_hpc.solve(network, method="exact"))
    assert "30 customers" in labels(page, "#tiers")
    assert bands(page) == approx({"Bought → Delivered": 70, "Returned → Delivered": 30})


@pytest.mark.slow
def test_a_front_with_revenue_loses_profit_and_is_read_back(show, tmp_path):
    network = write_tables(tmp_path / "net", **loop.TABLES)
    gsc("pareto", network, "--out", tmp_path / "front", "--points=2", "--method=exact", "--workers=1")
    gsc("report", tmp_path / "front")
    page = show(tmp_path / "front")
    assert "6.2 % less CO₂ for 2.3 % less profit" in text(page, "header")  # 147.5 against 151
    assert "Net cost change" in text(page, "#front-table thead")
    assert cells(page, "#front-table")[1][4] == "−28.3 %"  # −147.5 against today's −115
    press(page, "Point 2")
    assert "Recovered 50 %" in text(page, "#answer .cards")


def test_names_of_recipes_machines_and_stages_stay_text(show):
    tables = loop.TABLES | loop.SEASONS | {"settings": "key,value\nco2_price,0"}  # and with no units
    hostile = {"sort": HOSTILE[0], "furnace": HOSTILE[4], "2030": HOSTILE[2], "dump": HOSTILE[11]}
    for plain, name in hostile.items():
        tables = {table: content.replace(plain, name) for table, content in tables.items()}
    page = show(loop.solved(**tables))
    assert page.evaluate("window.hacked") is None
    assert HOSTILE[0][:30] in text(page, "#runs") and HOSTILE[4] in text(page, "#machines")
    assert any(label.startswith("</script><script>") for label in labels(page, "#materials-chart"))
