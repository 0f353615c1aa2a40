"""From a key press on a slider to the painted plot, in Chromium, beside a plain dcc.Interval page.

The clock stops at the first frame after the plot holds a sample that the plant computed with the new set-point.
For the step response, it stops once that is drawn for the new horizon.
"""

import argparse
import random
import statistics
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from benchmarks import interval_page
from benchmarks.load import class_running, warm_server
from tests.support.browser import launch

AWAIT_PAINT = """([selector, presses]) => {
    const plot = document.querySelector(selector);
    const trace = (name) => plot.data.find((candidate) => candidate.name === name);
    let pressedAt;
    addEventListener("keydown", (event) => (pressedAt = event.timeStamp), { once: true, capture: true });
    window.latency = new Promise((resolve) => {
        const drawn = () => {
            if (!(SHOWS)) return;
            plot.removeListener("plotly_afterplot", drawn);
            requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - pressedAt)));
        };
        plot.on("plotly_afterplot", drawn);
    });
}"""
SETPOINT = 'trace("x_setpoint").y[trace("x_setpoint").x.indexOf(trace("x").x.at(-1))] === 1900 + 10 * presses'
HORIZON = 'Math.round(trace("coincidence").x[0] / 0.2) === 6 + presses'


def latencies(browser, url, slider, plot, presses, shows=SETPOINT):
    page = browser.new_page(viewport={"width": 1440, "height": 900})
    page.set_default_timeout(120_000)
    page.goto(url)
    page.wait_for_selector(f"{plot} .scatterlayer .js-line")
    if page.query_selector("#speed-number"):  # fill the window, so that both pages draw as much
        page.select_option("#scenario", "manresa")  # in which only the presses move the set-point
        page.wait_for_timeout(1000)
        for speed in ("50", "2"):
            page.fill("#speed-number", speed)
            page.keyboard.press("Enter")
            page.wait_for_timeout(1500)
    page.focus(slider)
    pause, measured = random.Random(1), []
    for press in range(presses):
        page.wait_for_timeout(pause.uniform(500, 1000))
        page.evaluate(AWAIT_PAINT.replace("SHOWS", shows), [plot, press + 1])
        page.keyboard.press("ArrowRight")
        measured.append(page.evaluate("window.latency"))
    page.close()
    return measured


def control_room(browser, url, presses):
    return latencies(browser, url, '[data-setting="setpoints.x"] [type=range]', "#time-plot", presses)


def step_response(browser, url, presses):
    return latencies(browser, url, '[data-setting="controller.horizon"] [type=range]', "#step-plot", presses, HORIZON)


def report(name, measured):
    median = statistics.median(measured)
    print(f"{name:<22} median {median:4.0f} ms, 90th percentile {statistics.quantiles(measured, n=10)[-1]:4.0f} ms")
    return median


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--presses", type=int, default=30)
    presses = parser.parse_args().presses
    with warm_server() as server, sync_playwright() as tools:
        browser = launch(tools)
        ours = report("control room", control_room(browser, server.url, presses))
        plain = latencies(browser, interval_page.start(server), "[role=slider]", "#plot .js-plotly-plot", presses)
        print(f"the plain page takes {report('plain dcc.Interval', plain) / ours:.1f} times as long")
        report("step response", step_response(browser, server.url, presses))
        with class_running(server.port):
            report("beside 100 other runs", control_room(browser, server.url, presses))
            report("its step response", step_response(browser, server.url, presses // 3))


if __name__ == "__main__":
    main()
