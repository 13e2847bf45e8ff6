"""The pages in headless Chromium."""

import xml.etree.ElementTree as ET

import pytest

import debenture
from debenture.report.pictures import QUIET_FLAGS, find_browser
from tests.report.test_loss_charts import BOOK
from tests.scoring.test_backtest import HISTORY

playwright = pytest.importorskip("playwright.sync_api")
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not find_browser(), reason="there is no Chromium"),
]

NAME = "</script><script>window.ran=1</script><b>&amp;"
CLAIM = "<script><i>x</i>"


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=find_browser(), args=list(QUIET_FLAGS))
        yield chromium
        chromium.close()


@pytest.fixture(scope="module")
def marked_up():
    tables = debenture.example("black-cox").to_dict()
    return debenture.Firm(**tables | {"name": NAME, "debt": [tables["debt"][0] | {"name": CLAIM}]})


@pytest.fixture(scope="module")
def opened(browser, marked_up, tmp_path_factory):
    """A report on two firms."""
    path = tmp_path_factory.mktemp("report") / "page.html"
    debenture.report([marked_up, "lehman-2008"], output=path)
    return on_a_phone(browser, path)


def on_a_phone(browser, path):
    """The page, with its errors and requests."""
    page, errors, requests = browser.new_page(viewport={"width": 360, "height": 740}), [], []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", errors.append)
    page.on("request", lambda request: requests.append(request.url))
    page.set_default_timeout(120_000)
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-drawn]")
    return page, errors, [url for url in requests if url != path.as_uri()]


def test_every_chart_is_drawn_with_no_error_and_no_request(opened):
    page, errors, requests = opened
    assert page.locator(".chart:has(.trace)").count() == page.locator(".chart").count() > 5
    assert errors == requests == []


def test_nothing_scrolls_sideways_on_a_phone(opened):
    page = opened[0]
    page.locator("details").evaluate_all("all => all.forEach(each => each.open = true)")
    overflows = page.locator("html, .table, pre, figure").evaluate_all(
        "all => all.filter(e => e.scrollWidth > e.clientWidth + 1).map(e => e.innerText)"
    )
    assert overflows == []
    assert page.locator(".chart").first.bounding_box()["width"] > 300


def test_a_charts_buttons_stand_above_it(opened):
    gaps = (
        opened[0]
        .locator(".chart")
        .evaluate_all(
            "all => all.map(chart => chart.getBoundingClientRect().top"
            " - chart.querySelector('.modebar').getBoundingClientRect().bottom)"
        )
    )
    assert min(gaps) >= 0


def test_names_stay_text(opened):
    page = opened[0]
    assert page.evaluate("window.ran") is None
    assert page.locator("main b, main i").count() == 0
    assert NAME in page.locator("h3").all_text_contents()
    assert CLAIM in page.locator("td").all_text_contents()
    assert NAME in page.locator(".legendtext").all_text_contents()
    notes = page.locator(".annotation-text").all_text_contents()
    assert any(note.startswith(f"debt.{CLAIM}.face") for note in notes)


def test_a_backtests_page(browser, tmp_path):
    path = tmp_path / "page.html"
    debenture.backtest(HISTORY.rename({"noisy": NAME}), ["pd", NAME], "failed", output=path)
    page, errors, requests = opened = on_a_phone(browser, path)
    assert page.locator(".chart:has(.trace)").count() == 3
    assert errors == requests == []
    assert page.evaluate("window.ran") is None
    assert NAME in page.locator("td").all_text_contents()
    assert NAME in page.locator(".legendtext").all_text_contents()
    test_nothing_scrolls_sideways_on_a_phone(opened)


def test_a_portfolios_page(browser, tmp_path):
    path, book = tmp_path / "page.html", BOOK | {"firm": [CLAIM, *BOOK["firm"][1:]]}
    book |= {"sector": [CLAIM, "b"] * 20}
    debenture.portfolio_loss(book, horizon=[1, 3], tranches=[0.03], correlation=0.2, output=path)
    page, errors, requests = opened = on_a_phone(browser, path)
    assert page.locator(".chart:has(.trace)").count() == page.locator(".chart").count() == 6
    assert errors == requests == []
    assert page.locator("main i").count() == 0
    assert page.locator("td").all_text_contents().count(CLAIM) == 2
    assert page.locator(".annotation-text").all_text_contents().count(CLAIM) == 2
    assert "VaR 99.9%" in page.locator(".legendtext").all_text_contents()
    test_nothing_scrolls_sideways_on_a_phone(opened)


def test_a_plot_is_written_as_svg(marked_up, tmp_path):
    debenture.price(marked_up, plot=tmp_path / "plot.svg")
    assert f"{CLAIM}: " in "".join(ET.parse(tmp_path / "plot.svg").getroot().itertext())


@pytest.mark.parametrize(("name", "start"), [("plot.png", b"\x89PNG"), ("plot.pdf", b"%PDF")])
def test_a_plot_is_written_as_png_or_pdf(name, start, tmp_path):
    debenture.credit_curve("black-cox", plot=tmp_path / name)
    assert [path.name for path in tmp_path.iterdir()] == [name]
    assert (tmp_path / name).read_bytes().startswith(start)
