"""The paper's view shows the theory only where it applies, and loses no simulation."""

import base64

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from spreadmark import InvalidValueError, binary, natural, theory
from tests.pictures import opened, saved, scene
from tests.service.web.steps import SEEDED, download, drop, fact, upload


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
    ours = theory.ber(rate=0.5, alpha=1.5, ebn0_db=2, prior="ising")
    ber, error = paper.locator("dt:text-is('Our theory’s BER') + dd").inner_text().split(" ± ")
    assert float(ber) == pytest.approx(ours.message_ber, abs=1e-4)
    assert float(error) == pytest.approx(ours.message_ber_error, rel=0.5)
    expect(paper.locator("#theory-scope")).to_contain_text("ours. It is sampled")
    expect(paper.locator("#legend")).to_contain_text("Our theory, without the original: sampled")
    expect(paper.locator("#chart .band")).to_have_count(1)

    paper.get_by_label("Image").first.select_option("auto")
    paper.get_by_label("Binarize by").select_option("parity")
    picture = upload(saved(scene(512, 512), "PNG"))
    paper.get_by_label("Picture to binarize").set_input_files(picture)
    expect(paper.get_by_label("Smoothness")).to_be_hidden()
    rough = theory.ber(rate=0.5, alpha=0, ebn0_db=2).message_ber
    assert fact(paper, "Measured BER") == pytest.approx(rough, abs=8 * (rough / 32768) ** 0.5)
    shown = paper.locator("#plane").evaluate("canvas => canvas.toDataURL()").partition(",")[2]
    white = np.asarray(opened(base64.b64decode(shown)).convert("L")) > 0
    assert (white == (binary.binarize(picture["buffer"]) > 0)[128:384, 128:384]).all()
    own = binary.predict(np.where(white, 1, -1), rate=0.5, ebn0_db=2)
    assert fact(paper, "Predicted BER") == pytest.approx(own.message_ber, abs=1e-4)
    expect(paper.locator("#chart circle.predicted")).to_have_count(1)
    expect(paper.locator("#trial-facts")).to_contain_text("α learnt1 or less")
    expect(paper.locator("#theory-scope")).to_contain_text("Every α up to 1")


def test_where_finite_blocks_stick_the_trial_and_the_simulation_say_so(paper):
    scope, note = paper.locator("#theory-scope"), paper.locator("#chart-note")
    expect(scope).to_contain_text("covers this case")
    expect(note).to_be_empty()
    paper.get_by_label("Rate").first.select_option("1.7")
    paper.get_by_label("Eb/N0").first.fill("20")
    expect(note).to_contain_text("20 dB: Finite blocks stick")
    expect(scope).to_contain_text("Finite blocks stick")
    expect(scope).not_to_contain_text("covers this case")
    assert fact(paper, "Measured BER") > 0.01 > fact(paper, "Theory’s BER")
    paper.get_by_label("Trials at each noise level").fill("2")
    paper.get_by_role("button", name="Simulate").click()
    expect(note).to_contain_text("18, 20 dB: Finite blocks stick")


def test_coupled_codes_decode_where_random_ones_stick(paper):
    paper.get_by_label("Smoothness").fill("0")
    paper.get_by_label("Rate").first.select_option("1")
    paper.get_by_label("Eb/N0").first.fill("8")
    assert fact(paper, "Measured BER") > 0.1
    expect(paper.locator("#legend")).to_contain_text("Theory, started from the truth")
    paper.get_by_label("Codes").select_option("coupled")
    expect_no_theory(paper, "coupled")
    assert fact(paper, "Measured BER") < 0.01

    paper.get_by_label("Codes").select_option("orthogonal")
    expect(paper.locator("#trial-form option:disabled")).to_have_text(["1.5", "1.7"])


def test_a_simulation_from_the_truth_says_so_and_is_withdrawn_by_a_change(paper):
    paper.get_by_label("The decoder starts").select_option("truth")
    paper.get_by_label("Trials at each noise level").fill("2")
    paper.get_by_role("button", name="Simulate").click()
    expect(paper.locator("#legend")).to_contain_text("Simulation started from the truth")
    name, table = download(paper, "Save CSV")
    assert name == "simulation-from-truth.csv"
    assert b"truth" in table.splitlines()[1]
    assert b"informed" in download(paper, "Save SVG")[1]
    paper.get_by_label("The decoder starts").select_option("cold")
    expect(paper.locator("#simulation-files")).to_be_hidden()
    expect(paper.locator("#chart circle.simulated")).to_have_count(0)


def test_a_simulation_outlasts_a_cut_a_reload_and_other_settings_until_it_is_cancelled(
    page, service
):
    page.goto(f"{service.url}/#paper")
    status, alpha = page.locator("#simulation-status"), page.get_by_label("Smoothness")
    alpha.fill("2")
    page.get_by_label("Trials at each noise level").fill("2000")
    with page.expect_response("**/jobs/simulation") as submitted:
        page.get_by_role("button", name="Simulate").click()
    job = f"/v1/jobs/{submitted.value.json()['id']}"

    page.route("**/v1/jobs/**", lambda route: route.abort())
    expect(status).to_contain_text("No connection")
    page.unroute("**/v1/jobs/**")
    expect(status).to_have_text("Simulating…")
    page.reload()
    expect(alpha).to_have_value("2")
    alpha.fill("3")
    expect(page.locator("#other-settings")).to_contain_text("α = 2")
    page.get_by_role("button", name="Go back to those settings").click()
    expect(alpha).to_have_value("2")
    assert service.client.get(job).json()["status"] == "running"

    page.get_by_role("button", name="Cancel").click()
    expect(status).to_have_text("Cancelled.")
    assert service.client.get(job).status_code == 404


def test_a_finished_simulation_outlasts_a_reload_a_refusal_and_a_cancelled_run(paper):
    trials, dots = paper.get_by_label("Trials at each"), paper.locator("#chart circle.simulated")
    simulate, status = paper.locator("#simulate"), paper.locator("#simulation-status")
    paper.get_by_label("Smoothness").fill("2")
    trials.fill("2")
    simulate.click()
    expect(status).to_contain_text("Done")
    files = [download(paper, name) for name in ("Save CSV", "Save SVG")]

    paper.reload()
    expect(dots).to_have_count(13)
    expect(paper.get_by_label("Smoothness")).to_have_value("2")
    trials.fill("2000")
    simulate.click()
    paper.get_by_role("button", name="Cancel").click()
    expect(status).to_have_text("Cancelled.")
    paper.get_by_label("Codes").select_option("coupled")
    trials.fill("10000")
    simulate.click()
    expect(paper.locator("#simulation-form .error")).to_contain_text("over the limit")
    paper.get_by_role("button", name="Go back to those settings").click()
    expect(dots).to_have_count(13)
    assert [download(paper, name) for name in ("Save CSV", "Save SVG")] == files


def test_a_picture_goes_to_the_trial_on_which_it_is_dropped_or_pasted(paper, tmp_path):
    for name in ("photograph.jpg", "plane.jpg"):
        (tmp_path / name).write_bytes(saved(scene(64, 64)))
    drop(paper, "#natural-panels", tmp_path / "photograph.jpg")
    expect(paper.locator("#natural-drop")).to_contain_text("photograph.jpg")
    paper.evaluate("""() => {
        const clipboardData = new DataTransfer();
        clipboardData.items.add(new File([""], "pasted.png"));
        document.body.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true }));
    }""")
    expect(paper.locator("#natural-drop")).to_contain_text("pasted.png")
    expect(paper.get_by_label("Image").first).to_have_value("infinite_range")
    drop(paper, "#restored", tmp_path / "plane.jpg")
    expect(paper.locator("#plane-drop")).to_contain_text("plane.jpg")


def test_a_photograph_gives_up_its_bits_and_comes_back_whole(paper):
    facts = paper.locator("#natural-facts")
    paper.get_by_label("Photograph for the model").set_input_files(upload(saved(scene(320, 240))))
    expect(facts).to_contain_text("Message bits9,600")
    assert fact(facts, "Predicted BER") == pytest.approx(fact(facts, "Measured BER"), rel=0.3)
    paper.get_by_label("It carries").select_option("text")
    paper.get_by_label("Text to hide").fill("Two\nlines\n")
    paper.get_by_label("In grey").check()
    paper.locator("#natural-form").get_by_label("Bits a pixel").select_option("1/16")
    paper.get_by_label("Gaussian noise").fill("0")
    expect(facts).to_contain_text("Read whole")
    expect(facts).to_contain_text("PSNR, restoredIdentical")
    is_grey = """canvas => canvas.getContext("2d").getImageData(0, 0, 99, 99).data
        .every((level, i, all) => i % 4 > 1 || level === all[i + 1])"""
    assert paper.get_by_label("The marked photograph").evaluate(is_grey)


def test_the_room_that_is_shown_is_what_the_photograph_takes(paper):
    grainy = np.random.default_rng(1).normal(128, 9, (192, 256)).astype(np.uint8)
    paper.get_by_label("It carries").select_option("text")
    picture = upload(saved(Image.fromarray(grainy), "PNG"))
    paper.get_by_label("Photograph for the model").set_input_files(picture)
    room = int(fact(paper, "Room for"))
    assert natural.embed(grainy, key="any", text="x" * room).text_capacity < 2 * room
    with pytest.raises(InvalidValueError, match="would fit"):
        natural.embed(grainy, key="any", text="x" * 2 * room)
