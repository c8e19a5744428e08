"""The commands that write a network, and their arguments."""

import re
import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from gsc_hpc.cli.arguments import flag, option
from gsc_hpc.cli.process import console, friendly_errors
from gsc_hpc.util.cores import limit_threads

NewFolder = Annotated[Path, typer.Argument(help="The folder to write the tables to.")]


def generate(
    directory: NewFolder,
    size: Annotated[tuple[int, int, int, int], option("I J K L", "Suppliers, plants, DCs and customers.")],
    seed: Annotated[int, option("n", "The same seed gives the same network. Default: 0.")] = 0,
    co2_limit: Annotated[
        float | None, option("amount", "Limit total CO2, in each period and scenario.")
    ] = None,
    products: Annotated[int, option("n", "Customers order this many products, which share capacity.")] = 0,
    bom: Annotated[bool, flag("--bom", "Plants make the products from modules and materials.")] = False,
    any_lanes: Annotated[bool, flag("--any-lanes", "Add lanes within a tier and past a tier.")] = False,
    min_throughput: Annotated[bool, flag("--min-throughput", "Give sites least throughputs.")] = False,
    single_source: Annotated[
        bool, flag("--single-source", "One place for each customer, and tight DCs.")
    ] = False,
    service_level: Annotated[
        float | None, option("share", "Serve this share within a distance that can be met.")
    ] = None,
    unserved: Annotated[bool, flag("--unserved", "Let some customers go unserved, at a cost.")] = False,
    trucks: Annotated[bool, flag("--trucks", "Ship in whole trucks or as parcels.")] = False,
    periods: Annotated[
        int,
        option(
            "n",
            "Plan this many years, with rising demand and price of CO2.",
        ),
    ] = 0,
    scenarios: Annotated[int, option("n", "Draw this many scenarios of demand.")] = 0,
    demand_spread: Annotated[
        float | None, option("share", "How far all demand, and each customer's, may stray. Default: 0.25.")
    ] = None,
    outages: Annotated[
        float,
        option(
            "chance",
            "The chance that a site loses half or all of its capacity in a scenario.",
        ),
    ] = 0.0,
    co2_shocks: Annotated[
        float, option("chance", "The chance that a scenario triples the price of CO2.")
    ] = 0.0,
    co2_budget: Annotated[float | None, option("amount", "Limit expected CO2 over all periods.")] = None,
    risk_weight: Annotated[
        float | None, option("share", "The weight of CVaR in the objective. Default: 0.")
    ] = None,
    risk_level: Annotated[float | None, option("share", "The level of CVaR. Default: 0.9.")] = None,
    returns: Annotated[
        bool, flag("--returns", "Goods come back under a quota, to be recycled or remade. Implies --bom.")
    ] = False,
    recipes: Annotated[
        bool, flag("--recipes", "Add other ways to make goods, scrap and machines. Implies --bom.")
    ] = False,
    seasons: Annotated[int, option("n", "Split each year into this many periods, with stock.")] = 0,
    tariffs: Annotated[bool, flag("--tariffs", "Add rebates, shifts and volume bands.")] = False,
    prices: Annotated[bool, flag("--prices", "Orders earn a price, and may be declined.")] = False,
    trading: Annotated[bool, flag("--trading", "Cap CO2, with allowances to buy and sell.")] = False,
) -> None:
    """Write a random feasible network of any size."""
    with friendly_errors():
        limit_threads()
        from gsc_hpc.tables.write.generator import write_generated
        from gsc_hpc.tables.write.generator_options import GeneratorOptions

        options = GeneratorOptions(
            *(products, bom, any_lanes, min_throughput, single_source, service_level, unserved, trucks),
            *(periods, scenarios, demand_spread, outages, co2_shocks, co2_budget, risk_weight, risk_level),
            *(returns, recipes, seasons, tariffs, prices, trading),
        )
        write_generated(directory, size, seed, co2_limit, options)
    announce_network(directory)


def example(
    path: Annotated[Path, typer.Argument(help="A folder for CSV tables, or a name ending in .xlsx.")],
    name: Annotated[
        str, option("electronics|tiny|bicycles|heat-pumps|batteries", "Which example. Default: electronics.")
    ] = "electronics",
) -> None:
    """Write a ready network to start from."""
    with friendly_errors():
        limit_threads()
        from gsc_hpc.tables.write.examples import write_example

        write_example(path, name)
    announce_network(path)


def announce_network(path: Path) -> None:
    console(stderr=True).print(f"Wrote a network to {path}. Next: gsc solve {_quoted(str(path))}")


def _quoted(word: str) -> str:
    if sys.platform != "win32":
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w.:\\-]+", word) else f'"{word}"'  # cmd.exe knows no single quotes
