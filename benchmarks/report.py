"""The size and opening time of large reports, and how soon they answer a drag and a choice.

    python benchmarks/report.py [CASE ...]

Needs the `test` extra, and Chromium on PATH or named in PMUPLACE_BROWSER. Opening is timed to the
first frame that has the map, as the best of three, and is also given as a ratio to ieee33's.
"""

import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

import pmuplace

CASES = "case2383wp", "case9241pegase", "case_ACTIVSg70k"
QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
PAINTED = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
DRAG_STEPS = 20


def opened(browser: Browser, path: Path) -> tuple[float, Page]:
    page = browser.new_page(viewport={"width": 1440, "height": 860}, offline=True)
    start = time.perf_counter()
    page.goto(path.as_uri())
    page.evaluate(PAINTED)
    return time.perf_counter() - start, page


def drag_seconds(page: Page) -> float:
    """For each step of a drag across the whole network."""
    before = page.evaluate("report.map.view.x")
    page.mouse.move(400, 400)
    page.mouse.down()
    start = time.perf_counter()
    page.mouse.move(600, 500, steps=DRAG_STEPS)
    page.evaluate(PAINTED)
    seconds = time.perf_counter() - start
    page.mouse.up()
    if page.evaluate("report.map.view.x") == before:
        sys.exit("The map did not move.")
    return seconds / DRAG_STEPS


def choice_seconds(page: Page) -> float:
    """From requiring a bus to the new count."""
    return page.evaluate("""() => {
      const [start, site] = [performance.now(), report.plan.subnetworks[0].sites[0]];
      report.act(() => report.toggle(site, true));
      return (performance.now() - start) / 1000;
    }""")


def main() -> None:
    executable = shutil.which(os.environ.get("PMUPLACE_BROWSER", "chromium"))
    if executable is None:
        sys.exit("No Chromium on PATH; install one, or name it in PMUPLACE_BROWSER.")
    print("| grid | write, s | MB | open, s | to ieee33 | drag step, ms | choice, ms |")
    print("|---" * 7 + "|")
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser, smallest = playwright.chromium.launch(executable_path=executable, args=QUIET), 0.0
        for name in "ieee33", *(sys.argv[1:] or CASES):
            best, path = pmuplace.solve(name), Path(folder, f"{name}.html")
            start = time.perf_counter()
            best.report(path)
            writing = time.perf_counter() - start
            opening, page = min((opened(browser, path) for _ in range(3)), key=lambda run: run[0])
            smallest = smallest or opening
            choice = f"{1000 * choice_seconds(page):.0f}" if best.uncertain else "-"
            print(
                f"| {name} | {writing:.1f} | {path.stat().st_size / 1e6:.2f} | {opening:.2f} "
                f"| {opening / smallest:.1f} | {1000 * drag_seconds(page):.0f} | {choice} |",
                flush=True,
            )
            for context in browser.contexts:
                context.close()


if __name__ == "__main__":
    main()
