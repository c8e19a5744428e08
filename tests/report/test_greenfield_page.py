import gsc_hpc
from tests.networks import write_tables
from tests.report.browsing import fits_the_window


def test_a_button_picks_the_count_that_the_map_shows(page, tmp_path):
    network = write_tables(
        tmp_path / "net",
        customers="id,lat,lon,demand\nSuva,-18.14,178.44,1\nApia,-13.83,-171.77,2\nAuckland,-36.85,174.76,4",
        dcs="id,lat,lon,status\n<b>Old,-18.14,178.44,open",
    )
    gsc_hpc.greenfield(network, [1, 2], within=500).write(tmp_path / "out")
    page.goto((tmp_path / "out/greenfield.html").as_uri())
    assert page.locator("svg .count text:visible").all_text_contents() == ["<b>Old", "Auckland"]
    assert page.locator("b").count() == 0
    assert page.locator(".figures td:last-child").all_text_contents() == ["14.3 %", "71.4 %"]
    suva, apia = (page.locator(".count-2 circle").nth(n).bounding_box()["x"] for n in (0, 1))
    assert 0 < apia - suva < 400  # east of it, across the date line

    page.get_by_role("radio", name="1").check()
    assert page.locator("svg .count text:visible").all_text_contents() == ["<b>Old"]
    assert page.locator(".sites:visible tbody tr").count() == 1
    page.set_viewport_size({"width": 375, "height": 700})
    assert fits_the_window(page)
