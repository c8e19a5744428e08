import logging

from gsc_hpc.util import stages
from tests.processes import until


def test_a_long_stage_is_announced_again_and_again(caplog, monkeypatch):
    monkeypatch.setattr(stages, "FIRST_SECONDS", 0.01)
    monkeypatch.setattr(stages, "REPEAT_SECONDS", 0.01)
    with caplog.at_level(logging.INFO, "gsc_hpc"), stages.stage("Reading the tables"):
        until(lambda: caplog.text.count("Reading the tables (") > 1, "two announcements")


def test_a_short_stage_is_not(caplog, monkeypatch):
    monkeypatch.setattr(stages, "FIRST_SECONDS", 3600)
    with caplog.at_level(logging.INFO, "gsc_hpc"), stages.stage("Reading the tables"):
        pass
    assert not caplog.text
