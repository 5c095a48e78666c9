import csv

from playwright.sync_api import expect

from tests.browser import harness


def test_a_study_from_start_to_download(page, server):
    harness.visit(page, f"{server.url}?view=compare")
    page.select_option("#compare-plant", "builtin:motor")
    page.fill("#compare-runs", "101")
    expect(page.locator("#compare-error")).to_contain_text("at most 100 runs", timeout=20_000)
    page.fill("#compare-runs", "2")
    page.wait_for_selector("#compare-estimate:has-text('22 runs, about')")
    harness.settle(page)

    page.fill("#compare-evaluations", "100")
    page.click("#compare-start")  # with no pause after typing
    page.click("#compare-stop")
    expect(page.locator("#compare-bar option:checked")).to_contain_text("2 × 100 evaluations")
    page.wait_for_selector("#compare-status .state-stopped")
    page.reload()  # the study belongs to the server, not to the page
    page.click("#compare-resume")
    page.wait_for_selector("#compare-status .state-finished", timeout=90_000)
    expect(page.locator("#compare-tables td:text-is('2/2')")).to_have_count(11, timeout=20_000)

    expect(page.locator("#compare-verdict")).to_contain_text("the best fronts")
    page.wait_for_selector(".compare-boxes .box")
    assert harness.violations(page, "#view-compare") == []
    for tab, mark in (("Fronts", ".point"), ("Convergence", ".js-line"), ("Responses", ".js-line")):
        page.click(f"#compare-figure >> text={tab}")
        page.wait_for_selector(f".compare-{tab.lower()} {mark}", state="attached")
    page.click("#compare-table >> text=t-tests")
    page.wait_for_selector("[aria-label='Tests of rmo-qpso-paper']")
    with page.expect_download() as download:
        page.click("#compare-csv")
    with open(download.value.path(), newline="") as file:
        assert len(list(csv.DictReader(file))) == 2 * 10 * 7

    page.set_viewport_size({"width": 390, "height": 800})
    page.wait_for_function("document.documentElement.scrollWidth <= 390")
    page.once("dialog", lambda dialog: dialog.accept())
    page.click("#compare-delete")
    page.wait_for_selector("#compare-welcome")
    expect(page.locator("#compare-results")).to_be_hidden()
