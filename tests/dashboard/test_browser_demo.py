"""Every view and action of the dashboard, on the demo."""

import signal

import pytest

from tests.support.browser import Display, chromium
from tests.support.service import Daemon, wait_for

CUT_OFF = "WebSocket connection|ERR_CONNECTION|ERR_EMPTY_RESPONSE"  # Chromium's own words, which a page cannot silence
COUNT_TONES = """
const { start } = OscillatorNode.prototype;
OscillatorNode.prototype.start = function (when) { window.tones = (window.tones ?? 0) + 1; start.call(this, when); };
"""
SPILLS = """() => [...document.querySelectorAll("html, main, aside, nav, footer, .figure, .order, #dials .reading")]
  .filter((part) => part.scrollWidth > part.clientWidth + 1 || part.getBoundingClientRect().right > innerWidth + 1)
  .map((part) => part.id || part.className || part.tagName)"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    with Daemon(tmp_path_factory.mktemp("demo"), args=["demo"]) as daemon:
        wait_for(lambda: daemon.get("/api/messages?type=position&after_seq=3"), "positions")
        yield daemon


@pytest.mark.parametrize(
    ("size", "options", "tabs"),
    [
        (
            (390, 800),
            {"locale": "es-MX", "has_touch": True, "is_mobile": True},
            ["Carta", "Timón", "Calidad", "Bitácora"],
        ),
        ((1920, 1080), {"color_scheme": "dark"}, ["Chart", "Helm", "Quality", "Log"]),
    ],
)
def test_every_view_fits_and_says_that_it_is_simulated_and_in_which_grid(browser, demo, size, options, tabs):
    with Display(browser, demo.url, size, **options) as display:
        for tab, landmark in zip(tabs, ["#easting", "#to-go", "#residuals canvas", "#events"], strict=True):
            link = display.page.get_by_role("link", name=tab)
            link.tap() if options.get("has_touch") else link.click()
            display.expect(landmark).to_be_visible()
            display.expect("#badges .simulated").to_be_in_viewport()
            display.expect("footer :text('EPSG:15699')").to_be_in_viewport()
            assert display.page.evaluate(SPILLS) == []


def test_theme_and_language_are_remembered(browser, demo):
    with Display(browser, demo.url) as display:
        display.expect("body").to_have_css("background-color", "rgb(255, 255, 255)")
        display.page.keyboard.press("n")
        display.press("Español")
        display.page.reload()
        display.expect("#badges").to_contain_text("Simulado")
        display.expect("body").to_have_css("background-color", "rgb(12, 18, 25)")
        display.page.keyboard.press("?")
        display.expect("dialog").to_contain_text("Marcar un evento")
        display.page.keyboard.press("Escape")
        display.expect("dialog").to_have_count(0)


def test_a_station_is_taken_out_and_put_back(browser, demo):
    def uses_d():
        fix = [fix for fix in demo.get("/api/messages?type=fix") if fix["ranges"]][-1]
        return any(one["used"] for one in fix["ranges"] if one["station"] == "D")

    with Display(browser, f"{demo.url}/#quality") as display:
        row = "#stations tr:has(th:text-is('D'))"
        display.page.click(f"{row} button")
        display.expect(row).to_contain_text("Taken out")
        wait_for(lambda: not uses_d(), "a fix without D")
        display.press("Put back")
        wait_for(uses_d, "a fix with D")
        display.expect(row).to_contain_text("Used")


def test_the_quality_view_plots_and_shows_raw_lines(browser, demo):
    with Display(browser, f"{demo.url}/#quality") as display:
        display.press("gps")
        display.expect("#raw pre").to_contain_text("GGA")
        first = display.page.inner_text("#raw pre")
        display.expect("#raw pre").not_to_have_text(first)
        display.expect(".plot").to_have_count(4)
        display.expect(".plot.blank").to_have_count(0)
        display.expect("#residuals .key span").to_have_text(["A", "B", "C", "D"])


def test_the_api_page_needs_no_internet(browser, demo):
    with Display(browser, f"{demo.url}/docs") as display:
        display.expect("#api").to_contain_text("/api/actions")


def test_a_lost_connection_covers_the_numbers_and_mends_itself(browser, tmp_path):
    with Daemon(tmp_path, args=["demo"]) as daemon, Display(browser, daemon.url, tolerate=CUT_OFF) as display:
        for cut, mend in [
            (lambda: daemon.process.send_signal(signal.SIGSTOP), lambda: daemon.process.send_signal(signal.SIGCONT)),
            (daemon.stop, daemon.start),  # and its seq starts again
        ]:
            display.expect("#easting:not(.stale)").to_be_visible()
            cut()
            display.expect("#cover").to_contain_text("Connection lost")
            display.expect("#easting").to_be_hidden()
            mend()
        display.expect("#easting:not(.stale)").to_be_visible()
        display.expect("#cover").to_have_count(0)


def test_an_alarm_sounds_until_it_is_acknowledged_with_the_token(browser, tmp_path):
    (tmp_path / "token").write_text("a-long-enough-secret")
    absent = f'devices = [{{ name = "gps", driver = "nmea", url = "{tmp_path}/absent" }}]'
    with Daemon(tmp_path, absent, http='token_file = "token"') as daemon:
        display = Display(browser, f"{daemon.url}/#quality", tolerate="401", locale="es-MX")
        display.page.add_init_script(COUNT_TONES)
        with display:
            display.expect("#alarm-bar strong").to_have_text("Equipo sin datos: gps")
            display.expect("#alarm-bar").to_contain_text(daemon.alarms()["device-silent"]["text"])
            display.page.click("h1")
            wait_for(lambda: display.page.evaluate("window.tones"), "the sound")
            display.page.keyboard.press("a")
            display.page.fill("dialog input", "wrong")
            display.press("Continuar")
            display.expect("#notice").to_contain_text("rechazada")
            assert not daemon.alarms()["device-silent"]["acknowledged"]
            display.page.fill("dialog input", "a-long-enough-secret")
            display.press("Continuar")
            display.expect("#alarms").to_contain_text("Reconocida")
            assert daemon.alarms()["device-silent"]["acknowledged"]
