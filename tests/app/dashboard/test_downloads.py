"""An analysis can be saved as CSV and as a picture."""

import csv

import numpy as np
from matplotlib.image import imread

from tests.browser import drop_file

RANDOM = np.random.default_rng(0)
PRICE = RANDOM.normal(size=80)
SALES = PRICE + RANDOM.normal(size=80) + np.repeat([0, 9], 40)
FILE = "year,sales,=price\n" + "".join(
    f"{1901 + row},{SALES[row]},{PRICE[row]}\n" for row in range(80)
)


def saved(page, button):
    with page.expect_download() as download:
        button.click()
    return download.value.path()


def rows_of(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def test_the_diagnosis_and_its_tests_download_with_their_numbers(page):
    page.goto("/#/analyse")
    drop_file(page, "sales.csv", FILE)
    page.get_by_role("button", name="sales", exact=True).click()
    page.get_by_label("=price").check()
    page.get_by_role("columnheader", name="=price (standard error)").wait_for()

    first, second = rows_of(saved(page, page.get_by_role("button", name="the regimes as CSV")))
    assert (first["end_time"], second["start_time"]) == ("1940", "1941")
    assert np.isclose(float(first["'=price"]), np.polyfit(PRICE[:40], SALES[:40], 1)[0])

    tests = rows_of(saved(page, page.get_by_role("button", name="the tests as CSV")))
    wald = next(row for row in tests if row["test"] == "sup-wald")
    assert (wald["reject"], wald["break_time"]) == ("true", "1941")

    tile = page.locator("article").filter(has=page.get_by_role("heading", name="Sup-Wald"))
    tile.get_by_text("Details").click()
    path = rows_of(saved(page, tile.get_by_role("button", name="Download as CSV")))
    assert max(float(row["statistic"]) for row in path) == float(wald["statistic"])

    picture = imread(saved(page, page.get_by_role("button", name="as a picture").first), "png")
    red, _, blue, opacity = picture.T
    assert opacity.min() == 1
    assert np.mean(blue - red > 0.2) > 0.002
