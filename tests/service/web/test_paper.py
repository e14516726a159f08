"""The paper's view shows the theory only where it applies."""

import pytest
from playwright.sync_api import expect

from spreadmark import theory
from tests.pictures import saved, scene
from tests.service.web.steps import SEEDED, download, fact, upload


@pytest.fixture
def paper(page, service):
    page.add_init_script(SEEDED)
    page.goto(f"{service.url}/#paper")
    return page


def expect_no_theory(page, reason):
    expect(page.locator("#theory-scope")).to_contain_text(reason)
    expect(page.locator("#trial-facts")).to_contain_text("Measured image BER")
    expect(page.locator("#trial-facts")).not_to_contain_text("Theory")
    expect(page.locator("#chart polyline")).to_have_count(0)


def test_the_theory_is_that_of_the_image_or_else_is_not_shown(paper):
    predicted = theory.ber(rate=0.5, alpha=1.5, ebn0_db=2).image_ber
    assert fact(paper, "Theory’s image BER") == pytest.approx(predicted, abs=1e-4)
    # Four standard errors of 65,536 pixels, doubled as errors come in clusters within a block.
    error = 8 * (predicted / 65536) ** 0.5
    assert fact(paper, "Measured image BER") == pytest.approx(predicted, abs=error)

    paper.get_by_label("Image").first.select_option("ising")
    for alpha in ("0.4", "10"):
        paper.get_by_label("Smoothness").fill(alpha)
    expect_no_theory(paper, "Ising")

    paper.get_by_label("Image").first.select_option("auto")
    paper.get_by_label("Binarize by").select_option("parity")
    # At this size the browser has no need to resample, which each does in its own way.
    picture = upload(saved(scene(256, 256), "PNG"))
    paper.get_by_label("Picture to binarize").set_input_files(picture)
    expect(paper.get_by_label("Smoothness")).to_be_hidden()
    rough = theory.ber(rate=0.5, alpha=0, ebn0_db=2).message_ber
    assert fact(paper, "Theory’s BER") == pytest.approx(rough, abs=1e-4)
    assert fact(paper, "Measured BER") == pytest.approx(rough, abs=8 * (rough / 32768) ** 0.5)


def test_coupled_codes_decode_where_random_ones_stick(paper):
    paper.get_by_label("Smoothness").fill("0")
    paper.get_by_label("Rate").first.select_option("1")
    paper.get_by_label("Eb/N0").first.fill("8")
    assert fact(paper, "Measured BER") > 0.1
    expect(paper.locator("#legend")).to_contain_text("Theory, started from the truth")
    paper.get_by_label("Codes").select_option("coupled")
    expect_no_theory(paper, "coupled")
    assert fact(paper, "Measured BER") < 0.01


def test_a_simulation_from_the_truth_says_so_and_is_withdrawn_by_a_change(paper):
    paper.get_by_label("The decoder starts").select_option("truth")
    paper.get_by_label("Trials at each noise level").fill("2")
    paper.get_by_role("button", name="Simulate").click()
    expect(paper.locator("#legend")).to_contain_text("Simulation started from the truth")
    name, table = download(paper, "Save CSV")
    assert name == "simulation-from-truth.csv"
    assert b"truth" in table.splitlines()[1]
    paper.get_by_label("The decoder starts").select_option("cold")
    expect(paper.locator("#simulation-files")).to_be_hidden()
    expect(paper.locator("#chart circle.simulated")).to_have_count(0)
