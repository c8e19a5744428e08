"""A heading, table or setting that is not ours is read, refused, or plainly of no account."""

import pytest

from tests.tables.studies import KM, STUDY, TRUCK, costs, headed, refusals, said, study, with_column


@pytest.fixture(scope="module")
def clean():
    network = study()
    assert not network.warnings
    return network.digest


@pytest.mark.parametrize(
    ("table", "header"),
    [
        ("dcs", "id,supply,fixedCosts"),
        ("dcs", "DC Name,maxWeight,Annual rent (EUR)"),
        ("dcs", "WarehouseCode,dc_cap,FIXEDCOSTS"),
        ("dcs", "id,Capacity per period,fixed_cost"),
        ("lanes", "source,target,cost_per_ton"),
        ("dcs", "name,Max. throughput,fixed"),
        ("dcs", "Site No,Capacities,Operating cost per year"),
        ("customers", "City,Demands"),
        ("customers", "Customer name,Yearly volume (t)"),
        ("customers", "custID,orderQty"),
        ("lanes", "from_site,to_site,freight_rate"),
        ("lanes", "Origins,Destinations,transportationCosts"),
        ("lanes", "warehouseID,regionID,Cost"),
        ("lanes", "DC,Store,Rate ($/t)"),
        ("lanes", "origin,Customer,Delivery cost per pallet"),
        ("lanes", "Facility,Market,Tariff"),
    ],
)
def test_planners_words_are_read_and_announced(table, header, clean):
    network = study(**headed(table, header))
    assert network.digest == clean and "is read as" in said(network)


@pytest.mark.parametrize(
    ("table", "heading", "cells"),
    [
        ("customers", "Postcode", ["75001", "69002"]),
        ("customers", "population_2020", ["1000"]),
        ("customers", "Notes", ["12", "call first"]),
        ("customers", "Sales rep", ["Ada"]),
        ("customers", "product", ["cement"]),
        ("customers", "x", ["x", ""]),
        ("customers", "UoM", ["t", "tonnes"]),
        ("dcs", "Notes on stock", ["low", "high"]),
        ("dcs", "Cost centre", ["4711"]),
        ("dcs", "Year built", ["1999", "2004"]),
        ("dcs", "Floor area (m2)", ["900"]),
        ("dcs", "Lot size", ["0", ""]),
        ("lanes", "Lane ID", ["1", "2"]),
        ("lanes", "miles", ["10"]),
    ],
)
def test_what_cannot_change_the_plan_passes_with_a_warning(table, heading, cells, clean):
    network = study(**with_column(table, heading, *cells))
    assert network.digest == clean and repr(heading) in said(network)


@pytest.mark.parametrize(
    ("table", "heading", "cell"),
    [
        ("dcs", "Lagerplatz", "40"),
        ("dcs", "throughput", "40"),
        ("dcs", "cost", "$4"),
        ("dcs", "CO2 cap", "40"),
        ("dcs", "Must open", "yes"),
        ("dcs", "Production cost (EUR/year)", "4"),
        ("lanes", "toll", "1.5"),
        ("lanes", "fuel surcharge", "5%"),
        ("lanes", "shipping_cost", "3"),
        ("lanes", "variable_cost", "3"),
        ("lanes", "cost per mile", "3"),
        ("customers", "demand_2030", "3"),
    ],
)
def test_other_figures_are_refused_without_a_wrong_hint(table, heading, cell):
    (problem,) = refusals(**with_column(table, heading, cell))
    assert f"{heading!r} could change the plan" in problem and "Did you mean" not in problem


@pytest.mark.parametrize(
    "heading", ["min_capacity", "mincapacty", "Capacity (min)", "Total cost", "fixed_cos2t"]
)
def test_no_hint_changes_the_meaning(heading):
    assert "'capacity'" not in "".join(refusals(**headed("dcs", f"id,{heading},fixed_cost")))


@pytest.mark.parametrize(
    ("changes", "feature"),
    [
        (with_column("lanes", "Transit days", "2"), "lead times"),
        (with_column("dcs", "Shelf life", "4"), "shelf life"),
        ({"lanes": "Transit time (hours),Oak,Elm\nNorth,1,2"}, "lead times"),
    ],
)
def test_what_is_not_modelled_is_refused_by_name_and_first(changes, feature):
    first, *others = refusals(**changes, energy="plant,energy\nNowhere,gas")
    assert feature in first and "gsc does not model" in first
    assert any("Nowhere" in other for other in others)


@pytest.mark.parametrize(
    ("changes", "advice"),
    [
        (with_column("lanes", "Volume discount", "5%"), "a table tariffs"),
        (with_column("dcs", "Safety stock", "4"), "a table stock"),
        ({"Inventory levels": "site,units\nNorth,3"}, "a table stock"),
        (with_column("customers", "Return rate", "5%"), "a table returns"),
        (with_column("lanes", "Minimum cost", "5"), "a load and a trip_cost"),
        (with_column("lanes", "Rate type", "per truck"), "under trip_cost"),
        (with_column("lanes", "Lot size", "5"), "lanes a min_flow"),
        (with_column("customers", "Max distance", "500"), "a max_km"),
        (with_column("customers", "Penalty", "0"), "an unserved_cost"),
        (with_column("customers", "No split", "yes"), "under single_source"),
        (with_column("customers", "Product B", "4"), "Products are named in"),
        (with_column("dcs", "SKU", "a", "b"), "Products are named in"),
        (with_column("dcs", "Yield", "0.9"), "a table bom"),
        ({"settings": "key,value\nsourcing,single"}, "under single_source"),
        ({"settings": "key,value\nService level,0.9"}, "the metric service"),
        ({"modes": "id,capacity\ntruck,24"}, "a load"),
        (with_column("customers", "Year", "2026", "2027"), "a table periods"),
        (with_column("customers", "2027", "4"), "a table demand"),
        (with_column("customers", "Growth", "5%"), "a demand_factor"),
        ({"settings": "key,value\nWACC,0.1"}, "discount_rate"),
        ({"Outages": "site,share\nNorth,1"}, "a table changes"),
        ({"Product costs": "sku,cost\na,1"}, "site_products"),
    ],
)
def test_what_is_modelled_in_another_form_is_refused_with_that_form(changes, advice):
    (problem,) = refusals(**changes)
    assert advice in problem and "does not model" not in problem


@pytest.mark.parametrize(
    "changes",
    [
        {"settings": "key,value\nNumber of DCs,2"},
        {"settings": "key,value\nbudget,900"},
        {"Sheet3": "Warehouse,Max capacity\nNorth,1"},
        {"capacities": "id,capacity\nNorth,1"},
    ],
)
def test_unknown_settings_and_tables_of_figures_are_refused(changes):
    (problem,) = refusals(**changes)
    assert "could change the plan" in problem


@pytest.mark.parametrize(
    "changes",
    [
        {"lanes": None, "Freight rates 2026": STUDY["lanes"]},
        {
            "dcs": None,
            "Candidate sites": STUDY["dcs"],
            "customers": None,
            "customer_demand": STUDY["customers"],
        },
        {"lanes_old": KM, "lanes_v2": STUDY["lanes"], "distances": KM, "mapping": "old,new\na,b"},
        {"settings": "key,value\nversion,3\nauthor,Ada"},
    ],
)
def test_other_tables_and_settings_leave_the_network_as_it_is(changes, clean):
    assert study(**changes).digest == clean


@pytest.mark.parametrize(
    ("dcs", "other"),
    [
        ("id,Capacity [kg],fixed_cost", headed("customers", "id,demand_tonnes")),
        ("id,capacity,Fixed cost (k$)", headed("lanes", "from,to,Unit cost ($)")),
        ("id,capacity,Fixed cost (EUR)", headed("lanes", "from,to,Unit cost (USD)")),
        ("id,Capacity (kg),fixed_cost", headed("lanes", "from,to,Unit cost (€/t)")),
        ("id,capacity,fixed_cost", with_column("customers", "Unit", "t", "kg")),
        ("id,capacity,Fixed cost (EUR)", with_column("lanes", "Currency", "GBP")),
        ("id,Monthly capacity,fixed_cost", headed("customers", "id,Annual demand")),
        ("id,capacity,Fixed CO2 (kg)", {"settings": "key,value\nCO2 price (EUR/t),80"}),
        ("id,capacity,fixed_cost\n,[1000 t],EUR", headed("customers", "id,Demand (t)")),
    ],
)
def test_units_that_differ_are_refused(dcs, other):
    (problem,) = refusals(**headed("dcs", dcs), **other)
    assert "states another unit" in problem


def test_units_that_agree_pass_in_silence(clean):
    network = study(
        **headed("dcs", "id,Capacity (tonnes/yr),Fixed cost (€ p.a.)"),
        **headed("customers", "id,Demand [t per year]"),
        **headed("lanes", "from,to,Unit cost (EUR/t)"),
    )
    assert network.digest == clean and not network.warnings


@pytest.mark.parametrize(
    ("distance", "rate", "factor"),
    [
        ("Distance (miles)", "cost_per_km", 1.609344),
        ("Road km", "Cost per tonne-km", 1),
        ("miles", "costPerMile", 1),
        ("km", "Rate ($/mile)", 1 / 1.609344),
        ("Distance (m)", "cost_per_km", 0.001),
    ],
)
def test_distances_are_converted(distance, rate, factor):
    network = study(lanes=KM.replace("km", distance), modes=f"id,{rate}\ntruck,0.01")
    assert costs(network)["North>Oak"] == pytest.approx(9 * factor)


@pytest.mark.parametrize(
    ("heading", "phrase"), [("Distance km (miles)", "two units"), ("distance", "does not say in what unit")]
)
def test_a_distance_needs_one_unit(heading, phrase):
    (problem,) = refusals(lanes=KM.replace("km", heading), modes=TRUCK)
    assert phrase in problem
