from pathlib import Path

from gsc_hpc.tables.write.reference import refreshed


def test_the_column_reference_matches_the_schema():
    page = (Path(__file__).parents[2] / "docs" / "reference" / "tables.md").read_text(encoding="utf-8")
    assert page == refreshed(page), "run: python -m gsc_hpc.tables.write.reference docs/reference/tables.md"
