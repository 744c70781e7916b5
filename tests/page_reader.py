"""What a reader does with the page."""

import csv
from pathlib import Path

from playwright.sync_api import expect

# Records what is written on the map from now on.
_WATCH_LABELS = """() => {
  const pen = CanvasRenderingContext2D.prototype;
  const [write, written] = [pen.fillText, []];
  pen.fillText = function (text, ...at) { written.push(text); write.call(this, text, ...at); };
  report.map.resize();
  return written;
}"""


def select(page, bus):
    page.fill("#search", bus)
    page.keyboard.press("Enter")
    expect(page.locator("#details h2")).to_have_text(f"Bus {bus}")


def button(page, label):
    return page.get_by_label(label, exact=True).first


def named(page, part):
    return page.locator(f"#{part} button.bus").all_text_contents()


def table(page):
    """The rows of the placement's table, by the titles of its columns, and then the totals."""
    page.click("#view-table")
    titles, *rows = page.evaluate(
        """[...byId("sites").querySelectorAll("tr:not(.why)")]
        .map(({ cells }) => [...cells].map((cell) => cell.textContent))"""
    )
    return [dict(zip(titles, row, strict=True)) for row in rows]


def downloaded(page):
    with page.expect_download() as download:
        page.click("#download")
    path = Path(download.value.path())
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return path, list(csv.DictReader(stream))


def view(page):
    return page.evaluate("({...report.map.view})")


def written(page):
    return page.evaluate(_WATCH_LABELS)
