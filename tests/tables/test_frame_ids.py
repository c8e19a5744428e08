"""An id is the same whatever type a database or a DataFrame gave it."""

from datetime import date, datetime, timedelta, timezone
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest

from gsc_hpc import InputError, from_tables

DAYS = ["2027-01-01", "2027-04-01"]
MOMENTS = [datetime.fromisoformat(day) for day in DAYS]
DATES = {
    "text": DAYS,
    "date": [date.fromisoformat(day) for day in DAYS],
    "datetime": MOMENTS,
    "zoned": [moment.replace(tzinfo=timezone(timedelta(hours=2))) for moment in MOMENTS],
    **{f"numpy {unit}": np.array(DAYS, f"datetime64[{unit}]") for unit in ("M", "D", "s", "ns")},
    "numpy scalars": list(np.array(DAYS, "datetime64[ns]")),
    "timestamps": list(pd.to_datetime(DAYS)),
    "pandas": pd.Series(pd.to_datetime(DAYS)).astype("datetime64[ns]"),
    "pandas zoned": pd.Series(pd.to_datetime(DAYS).tz_localize("Asia/Tokyo")),
    "pandas category": pd.Series(pd.to_datetime(DAYS)).astype("category"),
    "pandas period": pd.Series(pd.PeriodIndex(DAYS, freq="D")),
    "polars date": pl.Series(MOMENTS).cast(pl.Date),
    "polars datetime": pl.Series(MOMENTS).cast(pl.Datetime("ns")),
    "polars enum": pl.Series(DAYS, dtype=pl.Enum(DAYS)),
}
DECIMALS = [Decimal("7.000"), Decimal("1E+3")]
NUMBERS = {
    "list": DECIMALS,
    "numpy": np.array(DECIMALS),
    "pandas": pd.Series(DECIMALS),
    "pandas category": pd.Series([7.0, 1000.0], dtype="category"),
    "polars": pl.Series(DECIMALS, dtype=pl.Decimal(12, 4)),
}


def network_with(ids, destinations, **more):
    return from_tables(
        dcs={"id": ["D"]},
        customers={"id": ids, "demand": [1, 2]} | more,
        lanes={"origin": ["D", "D"], "destination": destinations, "unit_cost": [1, 1]},
    )


@pytest.mark.parametrize("form", DATES)
def test_a_day_is_one_id(form):
    assert list(network_with(DATES[form], DAYS).customers.ids) == DAYS
    network = from_tables(
        dcs={"id": ["D"]},
        customers={"id": ["C"]},
        lanes={"origin": ["D"], "destination": ["C"], "unit_cost": [1]},
        periods={"id": DATES[form]},
        demand={"customer": ["C", "C"], "period": DAYS[::-1], "quantity": [5, 3]},
    )
    assert list(network.blocks.periods) == DAYS
    assert network.blocks.quantity.ravel().tolist() == [3, 5]


def test_a_time_of_day_is_kept():
    times = ["2027-01-01 06:00:00", "2027-01-01 18:00:00"]
    assert list(network_with(np.array(times, "datetime64[ns]"), pd.to_datetime(times)).customers.ids) == times


@pytest.mark.parametrize("form", NUMBERS)
def test_a_decimal_is_the_id_that_its_number_is(form):
    assert network_with(NUMBERS[form], [7, 1000]).customers.ids == ("7", "1000")


def test_decimals_keep_every_digit():
    long = ["1" * 30 + "1", "1" * 30 + "2"]
    network = network_with([Decimal(x + ".0") for x in long], long, demand=[Decimal("1.250"), Decimal("20")])
    assert list(network.customers.ids) == long
    assert network.customers.demand.tolist() == [1.25, 20]


@pytest.mark.parametrize(
    "ids",
    [["a", Decimal("NaN")], ["a", np.datetime64("NaT", "ns")], np.array([DAYS[0], "NaT"], "datetime64[ns]")],
)
def test_a_missing_value_is_no_id(ids):
    with pytest.raises(InputError, match=r"customers.*row 3"):
        network_with(ids, ids)
