"""Every view and action of the dashboard, on the demo."""

import math
import signal
import zipfile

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


def test_a_line_is_chosen_reversed_and_given_back(browser, demo):
    with Display(browser, f"{demo.url}/#helm") as display:
        chooser = display.page.get_by_label("Choose a line")
        chooser.select_option(label="L07")
        display.expect(".line-name option:checked").to_have_text("L07")
        chooser.select_option(label="L07, as drawn")
        display.expect("#bearing .value").to_have_text("075°")
        chooser.select_option(label="L07, reversed")
        display.expect("#bearing .value").to_have_text("255°")
        assert demo.get("/api/messages?type=position&limit=5000")[-1]["line"]["name"] == "L07"
        chooser.select_option(label="Automatic")
        display.expect(".line-name option:checked").not_to_have_text("L07")


def test_marks_are_made_with_one_key_and_a_later_browser_sees_them(browser, demo):
    with Display(browser, demo.url) as display:
        display.page.get_by_label("Text for the next mark").fill("<i>net</i>")
        display.page.keyboard.press("Escape")
        display.page.keyboard.press("e")
        display.expect("#notice").to_contain_text("Event")
        display.page.get_by_label("Target's side").select_option("port")
        display.page.get_by_label("Target's range").press_sequentially("42,5")  # digits are not shortcuts here
        display.page.keyboard.press("Escape")
        display.page.keyboard.press("t")
        display.expect("#notice").to_contain_text("Target")
        event, target = [one for one in demo.get("/api/messages?type=event") if one["kind"] in ("manual", "target")]
        assert (event["text"], target["text"]) == ("<i>net</i>", "Target 42.5 m to port")

        display.page.reload()
        labels = display.wait_for_labels(f"{event['number']} <i>net</i>", "L03")
        assert any(text.startswith("KP 0.") for text in labels)
        display.expect("#depths").to_contain_text("Depth")
        display.page.keyboard.press("4")
        display.expect("#events td.text").to_contain_text(["Target 42.5 m to port", "<i>net</i>"])


def test_an_export_is_downloaded(browser, demo):
    with Display(browser, f"{demo.url}/#log") as display:
        display.page.get_by_label("What to export").select_option(label="Last 1 h")
        with display.page.expect_download() as download:
            display.press("XYZ")
        assert download.value.suggested_filename.endswith("-simulated.zip")  # with the file that gives its CRS
        with zipfile.ZipFile(download.value.path()) as archive:
            (text,) = [archive.read(name).decode() for name in archive.namelist() if name.endswith(".xyz")]
        first = demo.get("/api/messages?type=sounding")
        rows = [line.split() for line in text.splitlines() if line[0].isdigit()]
        eastings = [one["grid"]["easting"] for one in first if one["grid"]]
        assert min(abs(float(rows[0][0]) - easting) for easting in eastings) < 0.01


def test_the_chart_is_worked_from_the_keyboard(browser, demo):
    with Display(browser, demo.url) as display:
        display.wait_for_labels("A", "B", "C", "D", canvas="#overview canvas")
        display.wait_for_labels("GNSS", "Ranges", canvas="#close-up canvas")
        display.page.keyboard.press("0")
        display.expect("#overview").to_have_count(0)
        display.page.get_by_label("Layers").click()
        display.page.get_by_label("Predicted accuracy").check()
        display.wait_for_labels("±2 m")
        display.page.locator("#map").focus()
        to_pixel = display.grid_to_pixel()
        pixel_m = 1000 / (to_pixel(1000, 0)[0] - to_pixel(0, 0)[0])
        for key in ("m", "Enter", "ArrowRight", "Enter"):
            display.page.keyboard.press(key)
        display.expect("#measure").to_contain_text("090.")
        assert display.number("#measure") == pytest.approx(80 * pixel_m, rel=0.01)
        display.page.keyboard.press("f")
        box = display.page.locator("#map").bounding_box()
        middle = (box["width"] / 2, box["height"] / 2)
        wait_for(lambda: any(math.dist(pixel, middle) < 6 for pixel in display.pixels("--vessel")), "following")
