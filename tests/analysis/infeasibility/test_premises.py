"""A proof is made only where its premise holds."""

from dataclasses import fields

import pytest

from gsc_hpc.analysis.infeasibility import premises
from gsc_hpc.analysis.infeasibility.diagnosis import diagnose
from gsc_hpc.analysis.infeasibility.quick import is_plainly_infeasible, quick_diagnosis
from gsc_hpc.util.clock import Clock
from tests.analysis.infeasibility.test_products_and_rules import BOM, DCS
from tests.networks import build

REVIEWED = """
    suppliers sites customers options energy lanes limits co2_price water_price labels scorecard name
    warnings optional xy converter declared blocks missing_costs
    products orders site_products bom lane_products modes min_throughput groups unserved_metric
    periods scenarios probability quantity changes discount_rate risk_weight risk_level
"""
SHORT = DCS | {"dcs": "id,capacity\nA,5\nB,5"}


def test_the_premises_were_written_for_every_part_of_the_model():
    network = build(**BOM)
    parts = {part.name for part in fields(network)} | {*network.optional._fields, *network.horizon._fields}
    assert parts <= set(REVIEWED.split()), "Say in premises.py which proofs hold with the new part."


@pytest.mark.parametrize(
    ("premise", "tables"),
    [
        ("blocks_stand_alone", SHORT | {"periods": "id\n2030\n2031"}),
        ("products_follow_bom", BOM | {"plants": "id,capacity\nP,9"}),
        ("products_follow_bom", SHORT),
        ("weight_is_conserved", SHORT),
    ],
)
def test_no_network_is_accused_on_a_premise_that_fails(monkeypatch, premise, tables):
    network = build(**tables)
    assert is_plainly_infeasible(network, Clock())
    monkeypatch.setattr(premises, premise, lambda network: False)
    assert quick_diagnosis(network) == []


def test_no_block_is_blamed_where_blocks_do_not_stand_alone(monkeypatch):
    monkeypatch.setattr(premises, "blocks_stand_alone", lambda network: False)
    rows, _ = diagnose(build(**SHORT, periods="id\n2030\n2031"), Clock())
    assert [row["kind"] for row in rows] == ["incomplete"]
