"""Puts a network together from the grids of its tables."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from gsc_hpc.model.declared import Declared
from gsc_hpc.model.network import Network
from gsc_hpc.tables.assembly import places, rules
from gsc_hpc.tables.assembly.baseline import check_baseline, read_baseline, resolve_shares
from gsc_hpc.tables.assembly.changes import read_changes
from gsc_hpc.tables.assembly.coordinate_lanes import check_coordinate_lanes, coordinate_lanes
from gsc_hpc.tables.assembly.customer_groups import read_customer_groups
from gsc_hpc.tables.assembly.demand import block_orders
from gsc_hpc.tables.assembly.distances import Coordinates
from gsc_hpc.tables.assembly.horizon import check_axes, warn_of_idle_settings, with_blocks
from gsc_hpc.tables.assembly.horizon_ids import Axes, Axis
from gsc_hpc.tables.assembly.legs import LaneContext
from gsc_hpc.tables.assembly.limits import make_limits
from gsc_hpc.tables.assembly.listed_lanes import listed_lanes
from gsc_hpc.tables.assembly.meaning import check_meaning, with_every_figure
from gsc_hpc.tables.assembly.missing_costs import find_missing_costs
from gsc_hpc.tables.assembly.modes import make_modes
from gsc_hpc.tables.assembly.operation_checks import check_in_blocks
from gsc_hpc.tables.assembly.operation_meaning import check_operations
from gsc_hpc.tables.assembly.operations import read_operations
from gsc_hpc.tables.assembly.orders import make_orders, read_demand
from gsc_hpc.tables.assembly.period_checks import check_periods
from gsc_hpc.tables.assembly.prices import read_prices
from gsc_hpc.tables.assembly.products import make_bom, make_site_products, read_products
from gsc_hpc.tables.assembly.scopes import with_scopes
from gsc_hpc.tables.assembly.scorecard import make_scorecard
from gsc_hpc.tables.assembly.settings import read_settings
from gsc_hpc.tables.assembly.stated_units import check_stated_units
from gsc_hpc.tables.assembly.stranded_returns import check_return_lanes
from gsc_hpc.tables.assembly.stray_places import warn_of_stray_places
from gsc_hpc.tables.assembly.table_set import read_tables
from gsc_hpc.tables.assembly.tariffs import read_tariffs
from gsc_hpc.tables.assembly.what_ifs import own_what_ifs
from gsc_hpc.tables.cells.table import Table
from gsc_hpc.tables.grid import Grid
from gsc_hpc.tables.validation import ValidationErrors
from gsc_hpc.tables.vocabulary.horizon_schema import BLOCK_SETTINGS
from gsc_hpc.tables.vocabulary.schema import TIER_TABLES


def assemble(
    source: str,
    given: Mapping[str, Grid | Sequence[Grid | None]],
    problems: ValidationErrors,
    last_check: Callable[[], None] = lambda: None,
) -> Network:
    """The network, or an InputError with every problem.

    Lanes may have several grids. A grid of None is a table that could not be read.
    `last_check` may add problems once every table has been read.
    """
    parts = {name: [grids] if isinstance(grids, Grid) else grids for name, grids in given.items()}
    tables, listed = read_tables(parts, problems)
    every = [table for name in tables for table in (listed if name == "lanes" else [tables[name]])]
    _check_currency(every, problems)
    _check_presence(source, tables, problems)
    tiers: list[places.Tier] = []
    for name in TIER_TABLES:
        tiers.append(places.read_tier(tables[name], sum(map(len, tiers)), name in ("plants", "dcs")))
    coordinates = Coordinates(tiers)
    tiers = [coordinates.towns.placed(tier) for tier in tiers]
    suppliers, plants, dcs, customers = tiers
    products = read_products(tables)
    products.check_size(sum(map(len, tiers)), "places")
    axes = Axes(Axis("period", tables["periods"]), Axis("scenario", tables["scenarios"]))
    check_axes(axes, tables)
    demand, changes = read_demand(tables["demand"], customers, products, axes), read_changes(tables, axes)
    sources = places.make_suppliers(suppliers), places.make_sites(plants, dcs)
    options = places.make_options(plants, dcs, len(axes.periods) > 1)
    energy = places.make_energy(tables["energy"], plants)
    tariffs = read_tariffs(tables["tariffs"], changes)
    numbers, choices, labels = read_settings(tables["settings"])
    modes = make_modes(tables["modes"], changes, tariffs, labels)
    limits = make_limits(tables["limits"], tiers, axes)
    groups = rules.read_groups(tiers, limits, changes)
    site_products, site_product_rows = make_site_products(tables["site_products"], products, tiers)
    operations = read_operations(tables, tiers, products, axes, tariffs, site_product_rows)
    of_suppliers = rules.make_supplier_rules(suppliers, limits, tables["limits"], groups, changes)
    scorecard = make_scorecard(tables, parts.get("indicators", [None])[0], tiers[:-1], numbers["lambda"])
    check_stated_units(tables, listed, products.products, labels)
    check_periods(axes.periods, every)
    bom = make_bom(tables["bom"], products)
    customer_groups = read_customer_groups(customers.table)
    needs_km = rules.km_needs(customers, customer_groups, limits)
    context = LaneContext(
        tiers,
        modes,
        coordinates,
        products,
        bom,
        needs_km,
        tariffs,
        operations.inputs(changes),
        operations.returned,
    )
    if tables["lanes"].present:
        lanes, lane_rules, unpriced = listed_lanes(listed, context)
    else:
        if not problems.has_unplaced_table:
            check_coordinate_lanes(context, problems)
        problems.raise_if_any()
        lanes = coordinate_lanes(context)
        lane_rules = unpriced = None
    baseline = read_baseline(tables["baseline"], tiers, products, len(operations.returned) > 0, limits)
    what_ifs = own_what_ifs(parts.get("what_ifs", [None])[0], tables, problems)
    if all(table.complete for table in every):
        last_check()
    problems.raise_if_any()
    has_blocks = axes.periods.is_given or axes.scenarios.is_given or bool(changes)
    if has_blocks:
        axes.check_size(lanes=len(lanes), products=len(products.products.ids))
        of_orders = tables["demand"] if len(tables["demand"]) else customers.table, tables["changes"]
        orders, quantity = block_orders(demand, changes, axes, customers.ids, products.products, of_orders)
    else:
        orders = make_orders(demand)
        quantity = orders.quantity[None, None]
    selling = read_prices(tables, customers, products, demand, changes, orders, quantity)
    prices = numbers["co2_price"], numbers["water_price"]
    declared = Declared(
        groups,
        tuple(customers.table.texts("single_source")),
        choices.get("single_source", ""),
        tuple((s.name, numbers[s.name]) for s in BLOCK_SETTINGS if numbers[s.name] != s.default),
        selling.declared,
    )
    network = Network(
        *sources,
        places.make_customers(customers, orders.weights(products.products, len(customers))),
        options,
        energy,
        lanes,
        limits,
        *prices,
        labels,
        scorecard,
        xy=coordinates.xy,
        declared=declared,
        freight_factors=modes.freight_factors,
        towns=coordinates.towns.record(),
        what_ifs=what_ifs,
        baseline=baseline,
        customer_groups=customer_groups,
    )
    figures = rules.read_figures(tables, tiers, site_product_rows)
    of_places = rules.PlaceRules(orders, site_products, of_suppliers, figures, operations, selling.of_orders)
    network = rules.with_optional_parts(network, context, of_places, lane_rules, changes)
    network = with_scopes(
        network, tables, tiers, operations.table_rows | {"site_products": site_product_rows}
    )
    problems.raise_if_any()
    if has_blocks:
        network = with_blocks(network, axes, demand, quantity, selling.of_blocks, changes, tables["changes"])
        problems.raise_if_any()
    check_in_blocks(network, tables, operations.table_rows, changes)
    check_return_lanes(network, tables["returns"])
    check_baseline(network, tables["baseline"], customers)
    problems.raise_if_any()
    warn_of_idle_settings(axes, numbers, tables["settings"])
    coordinates.warn_if_idle()
    coordinates.towns.warn_of_unplaced()
    warn_of_stray_places(tiers, coordinates)
    of_lanes = ", ".join(table.source for table in listed) if tables["lanes"].present else modes.table.source
    at_most = with_every_figure(network)
    check_operations(at_most, tables)
    check_meaning(at_most, [*(tier.table.source for tier in tiers), of_lanes, source], problems)
    missing = find_missing_costs(network, tables, tiers, unpriced, site_product_rows)
    network = resolve_shares(network, tables["limits"])
    return replace(network, warnings=tuple(problems.warnings), missing_costs=missing)


def _check_currency(tables: Sequence[Table], problems: ValidationErrors) -> None:
    uses = [use for table in tables for use in table.currencies.items()]
    for currency, where in uses:
        if currency != uses[0][0]:
            first = f"{uses[0][1]} is in {uses[0][0]}"
            problems.add(where, f"is in {currency}, but {first}. Currencies are never converted: use one.")


def _check_presence(source: str, tables: dict[str, Table], problems: ValidationErrors) -> None:
    def lacking(name: str) -> bool:
        return tables[name].complete and not len(tables[name])

    customers, lanes = tables["customers"], tables["lanes"]
    if problems.has_unplaced_table:  # which may be any of those that are absent
        for name in TIER_TABLES:
            tables[name].complete &= tables[name].present
        return
    if not customers.present:
        problems.add(source, "the customers table is missing.")
        customers.complete = False  # so that each lane to a customer is not reported as well
    elif lacking("customers"):
        problems.add(customers.source, "has no rows.")
    if all(map(lacking, TIER_TABLES[:-1])):
        problems.add(source, "the product has no source. Add a suppliers, plants or dcs table.")
    if lanes.present and lacking("lanes"):
        problems.add(
            lanes.source, "has no rows. Add lanes, or remove the table to build them from coordinates."
        )
    elif not lanes.present and lacking("modes"):
        problems.add(
            source, "the lanes table is missing. Add it, or add modes to build lanes from coordinates."
        )
