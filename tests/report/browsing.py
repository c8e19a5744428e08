"""Reading and working a report in the browser."""

import re

from playwright.sync_api import expect

PIXEL = """([lat, lon]) => {
    const map = document.getElementById("map"), box = map.getBoundingClientRect();
    const [x, y] = map._fullLayout.geo._subplot.projection([lon, lat]);
    return [box.x + x, box.y + y];
}"""
SHIFTS_OF_ROW_NAMES = """[...document.querySelectorAll(".scroller")].flatMap(scroller => {
    scroller.scrollLeft = scroller.scrollWidth;
    const left = node => node.getBoundingClientRect().left;
    return scroller.scrollLeft ? [left(scroller.querySelector("td")) - left(scroller)] : [];
})"""


def settled(page):
    page.wait_for_selector("main[aria-busy=false]")
    return page


def press(page, name, within="main"):
    page.locator(within).get_by_role("button", name=name).first.click()
    settled(page)


def text(page, selector):
    return " ".join(" ".join(page.locator(selector).all_inner_texts()).split())


def cells(page, selector):
    rows = page.locator(f"{selector} tbody tr").all()
    return [[cell.replace("\xa0", " ") for cell in row.locator("td").all_text_contents()] for row in rows]


def pick(page, name, label):
    options = page.locator(f"#{name}-list option")
    page.select_option(f"#{name}-list", options.filter(has_text=label).first.get_attribute("value"))
    settled(page)


def shows_row_names(page):
    """Whether some tables scroll sideways, and each still has its first column at the left when it has."""
    shifts = page.evaluate(SHIFTS_OF_ROW_NAMES)
    return bool(shifts) and all(abs(shift) < 1 for shift in shifts)


def labels(page, selector):
    return page.locator(f"{selector} text").all_text_contents()


def pixel(page, lat, lon):
    page.locator("#map").scroll_into_view_if_needed()
    return page.evaluate(PIXEL, [lat, lon])


def expect_hover(page, spot, words):
    page.mouse.move(*pixel(page, *spot))
    expect(page.locator("#map .hoverlayer")).to_contain_text(words, timeout=30_000)


def on_a_phone(page):
    """The browser tells a page of its new size at a later frame, and only then does a report redraw."""
    page.evaluate("() => { window.resized = new Promise(resolve => addEventListener('resize', resolve)); }")
    page.set_viewport_size({"width": 375, "height": 700})
    page.evaluate("window.resized.then(() => {})")
    return settled(page)


def chart_width(page, chart="map"):
    return page.evaluate("id => document.getElementById(id).layout.width", chart)


def fits_the_window(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def choose_product(page, label):
    page.get_by_label("Product", exact=True).select_option(label=label)
    settled(page)


def lanes_drawn(page):
    texts = page.evaluate("document.getElementById('map').data.find(t => t.line?.width === 0).hovertext")
    return {re.search("<b>(.*?)</b>", text)[1] for text in texts if text}
