"""Help opens the manual at the right place, from the server alone."""


def followed(page, link):
    """Click a link to the manual, and return the heading that it opens at."""
    with page.context.expect_page() as opened:
        page.click(link)
    manual = opened.value
    manual.wait_for_load_state()
    heading = manual.locator(":target" if "#" in manual.url else "h1").inner_text()
    manual.close()
    return heading


def test_help_follows_the_section_and_the_tab(page, opened):
    assert followed(page, "#help") == "Pareto LQR"
    page.click("#section-timing > summary")
    assert followed(page, "#section-timing a.help") == "Sampling and delay"
    page.click("#analysis .tabs >> text=Frequency")
    page.wait_for_selector("#analysis-help[title='Help on margins']")
    assert followed(page, "#analysis-help") == "Margins"
