import contextlib
import dataclasses
import http.client
import os
import socket
import subprocess
import sys
import time
from urllib.parse import urlsplit

import psutil
import pytest
from selenium import webdriver
from selenium.webdriver.common.keys import Keys

from regrasp_edge.errors import HardwareError, InputError
from regrasp_edge.page.host import open_page
from regrasp_edge.page.settings import PageSettings
from regrasp_edge.page.view import View
from regrasp_edge.schema import convert
from regrasp_edge.signal.quality import Flaw
from regrasp_edge.therapy.prompts import Notice, Prompt
from support.commands import command
from support.needs import program

ANY_PORT = PageSettings(port=0)
CUE = View(Notice(Prompt.IMAGINE, "<i>right"), {"right": 0.5}, 0.7, 0.2, {"C3": 0, "C4": Flaw.FLAT})


def until(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def ask(url, method, route, query=None):
    address = urlsplit(url)
    with contextlib.closing(http.client.HTTPConnection(address.netloc, timeout=60)) as connection:
        connection.request(method, f"{route}?{address.query if query is None else query}")
        return connection.getresponse().status


def answers(url):
    with contextlib.suppress(OSError):
        return ask(url, "GET", "/") == 200
    return False


@pytest.fixture
def real():
    with contextlib.closing(open_page(ANY_PORT, real_hand=True)) as page:
        yield page


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = program("chromium")
    for flag in ("headless", "no-sandbox", "disable-dev-shm-usage", "window-size=1024,740"):
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    with webdriver.Chrome(options, webdriver.ChromeService(program("chromedriver"))) as chromium:
        yield chromium


def find(browser, selector):
    return browser.find_element("css selector", selector)


def show(browser, page, view):
    """Publish as the loop does, until the browser has caught up."""
    until(
        lambda: (
            page.publish(dataclasses.replace(view))
            or find(browser, "#words").text == view.notice.words
        )
    )


@pytest.mark.realtime
def test_chromium_shows_the_session_and_can_stop_but_not_start_a_real_hand(browser, real):
    browser.get(real.url)
    show(browser, real, CUE)
    assert find(browser, "#electrodes").get_property("textContent") == "✓ C3✕ C4: no signal"
    assert find(browser, ".level").get_attribute("style") == "width: 50%;"
    assert float(find(browser, "#words").value_of_css_property("font-size")[:-2]) > 40
    reach = "return document.getElementById('hand').getBBox().width"
    open_width = browser.execute_script(reach)
    show(browser, real, View(Notice(Prompt.WELL_DONE), closure=1.0))
    assert browser.execute_script(reach) < 0.8 * open_width

    assert not find(browser, "#press").is_displayed()
    find(browser, "body").send_keys(Keys.ESCAPE)
    assert until(real.poll) == "stop"
    until(lambda: "Not connected" in find(browser, "#words").text)  # Nothing is being published.
    find(browser, "#stop").click()
    assert until(real.poll) == "stop"
    loaded = browser.execute_script("return performance.getEntriesByType('resource')")
    assert {urlsplit(entry["name"]).netloc for entry in loaded} == {urlsplit(real.url).netloc}
    assert [e for e in browser.get_log("browser") if e["source"] != "network"] == []


@pytest.mark.realtime
def test_chromium_can_start_a_simulated_hand(browser):
    with contextlib.closing(open_page(ANY_PORT, real_hand=False)) as page:
        browser.get(page.url)
        find(browser, "#press").click()
        assert until(page.poll) == "press"


@pytest.mark.realtime
def test_the_demo_shows_a_hit_on_its_page_and_stops_from_there(browser, tmp_path):
    env = {name: value for name, value in os.environ.items() if "DISPLAY" not in name}
    words = command("regrasp", "demo", "--page", "--out", tmp_path / "demo")
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True, env=env) as demo:
        try:
            browser.get(next(line for line in demo.stdout if "http://" in line).split()[-1])
            until(lambda: find(browser, "#words").text == "Well done")
            assert find(browser, "#synthetic").is_displayed()
            find(browser, "#stop").click()
            until(lambda: find(browser, "#words").text.startswith("Paused"))
        finally:
            demo.kill()


def test_it_listens_on_loopback_needs_the_token_and_refuses_to_arm(real):
    (listening,) = psutil.Process(real._server.pid).net_connections()
    assert listening.laddr.ip == "127.0.0.1"
    for method, route in (("GET", "/"), ("GET", "/view"), ("POST", "/stop")):
        for query in ("", "token=", "token=wrong", "token=%C3%A9"):
            assert ask(real.url, method, route, query) == 403
    assert (ask(real.url, "POST", "/press"), ask(real.url, "GET", "/stop")) == (403, 404)
    real._press.set()  # Even if the server were wrong.
    assert real.poll() is None


def test_a_server_that_dies_comes_back_at_the_same_address(real):
    real._server.kill()
    real._server.wait()
    real.publish(CUE)
    assert real.poll() is None and until(lambda: answers(real.url))


def test_the_server_does_not_outlive_a_killed_service():
    script = (
        "from regrasp_edge.page.host import *\n"
        "print(open_page(PageSettings(port=0), True).url, flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], text=True, **pipes) as service:
        url = service.stdout.readline().strip()
        assert answers(url)
        service.kill()
    until(lambda: not answers(url))


def test_a_busy_port_and_a_weak_token_are_named():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(HardwareError, match="use"):
        open_page(PageSettings(port=taken.getsockname()[1]), real_hand=True)
    with pytest.raises(InputError, match="16 to 128"):
        convert({"token": "secret"}, PageSettings, "config")
