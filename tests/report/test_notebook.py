from dataclasses import replace

import numpy as np
import pytest

import gsc_hpc

MARKUP = '<img src=x onerror="a=1">'


@pytest.fixture(scope="module")
def result():
    network = gsc_hpc.from_tables(
        customers={"id": ["Lyon", "Turin"], "demand": [40, 30], "lat": [45.8, 45.1], "lon": [4.8, 7.7]},
        dcs={"id": [MARKUP], "name": [MARKUP], "fixed_cost": [100], "lat": [46.2], "lon": [6.1]},
        lanes={"origin": [MARKUP] * 2, "destination": ["Lyon", "Turin"], "unit_cost": [1, 4]},
        settings={"cost_unit": "<i>$"},
    )
    return gsc_hpc.solve(network, method="exact")


def test_a_result_shows_its_figures_and_map_with_text_as_text(result, page):
    page.set_content(
        replace(result, warnings=[MARKUP], network=result.network | {"name": MARKUP})._repr_html_()
    )
    text = page.inner_text("body")
    assert f"{MARKUP}: an optimal plan" in text and f"Warning: {MARKUP}" in text and "260.00 <i>$" in text
    assert page.locator("svg text").all_text_contents() == [MARKUP]
    assert page.locator("svg circle").count() == 2 and page.locator("svg").bounding_box()["height"] > 300
    assert page.locator("img, i, script, style").count() == 0


def test_the_view_of_a_large_plan_is_bounded(result):
    def html(count):
        points = np.random.default_rng(0).uniform((35, -10), (60, 30), (2 * count, 2)).tolist()
        ids = [f"{number}{'x' * 200}" for number in range(count)]
        keys = [(kind, key) for kind in ("dc", "customer") for key in ids]
        return replace(
            result,
            places=[
                {"type": k, "id": i, "lat": y, "lon": x} for (k, i), (y, x) in zip(keys, points, strict=True)
            ],
            sites=[result.sites[0] | {"id": key} for key in ids],
            flows=[result.flows[0] | {"origin": key, "destination": key} for key in ids],
            warnings=ids,
        )._repr_html_()

    large = html(10_000)
    assert len(large) < 300_000 and "Only the heaviest" in large and "And 9,980 more" in large


def test_a_result_without_a_plan_or_coordinates_has_no_map(result):
    unplaced = replace(result, places=[place | {"lat": None} for place in result.places])._repr_html_()
    assert "<svg" not in unplaced and "260.00" in unplaced
    assert (
        "Too &lt;much&gt;"
        in gsc_hpc.Result("infeasible", diagnosis=[{"message": "Too <much>"}])._repr_html_()
    )
