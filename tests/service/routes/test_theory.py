import csv
import io
from xml.etree import ElementTree

import pytest

from spreadmark import theory
from tests.service.calls import ok, problem


def get(client, query):
    return client.get(f"/v1/theory/{query}")


def test_both_solutions_are_reported(client):
    reply = ok(get(client, "ber?rate=1&alpha=1&ebn0_db=8")).json()
    cold, truth = reply["solutions"]
    assert reply["message_ber"] == cold["message_ber"] == pytest.approx(0.156, abs=0.001)
    assert (cold["start"], cold["dominant"]) == ("cold", False)
    assert (truth["start"], truth["dominant"]) == ("truth", True)
    assert reply["scope"] == theory.SCOPE


def test_a_mismatched_decoder_does_worse(client):
    matched, mismatched = (
        ok(get(client, f"ber?rate=0.5&sigma=1{belief}")).json()["message_ber"]
        for belief in ("", "&assumed_alpha=0&assumed_sigma=2")
    )
    assert mismatched > matched


def test_the_capacity_meets_its_target(client):
    rate = ok(get(client, "capacity?ebn0_db=2&target_ber=0.01")).json()["rate"]
    reached = ok(get(client, f"ber?ebn0_db=2&rate={rate}")).json()["message_ber"]
    assert reached == pytest.approx(0.01, rel=0.01)


def test_a_curve_is_the_same_in_every_format(client):
    query = "curve?rate=0.25,0.5&rate=1&ebn0_db_min=0&ebn0_db_max=0.3&ebn0_db_step=0.1"
    points = ok(get(client, query)).json()["points"]
    assert [(p["rate"], p["ebn0_db"]) for p in points] == [
        (rate, decibels) for rate in (0.25, 0.5, 1) for decibels in (0, 0.1, 0.2, 0.3)
    ]
    table = ok(get(client, f"{query}&format=csv"))
    assert table.headers["content-type"].startswith("text/csv")
    rows = csv.DictReader(io.StringIO(table.text))
    assert [float(row["message_ber"]) for row in rows] == [p["message_ber"] for p in points]
    plot = ok(get(client, f"{query}&format=svg"))
    assert plot.headers["content-type"] == "image/svg+xml"
    assert ElementTree.fromstring(plot.content).tag.endswith("svg")


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("ber?sigma=1", "`rate` is missing"),
        ("ber?rate=1", "noise is missing"),
        ("ber?rate=1&sigma=1&ebn0_db=1", "not both"),
        ("ber?rate=nan&sigma=1", "finite"),
        ("ber?rate=1&sigma=1&decoder=psychic", "blind"),
        ("ber?rate=1&sigma=1&alfa=1", "Did you mean `alpha`?"),
        ("curve?rate=1&ebn0_db_min=5&ebn0_db_max=1", "below"),
        ("curve?rate=1&ebn0_db_step=0.001", "limit is 2,000"),
        ("curve?rate=1&ebn0_db=1&ebn0_db_max=4", "not both"),
        ("capacity?sigma=1&target_ber=0", "target_ber"),
    ],
)
def test_a_bad_query_is_refused(client, query, cause):
    assert cause in problem(get(client, query), 422)


def test_a_simulation_job_starts_at_the_truth_and_measures_the_order_parameters(client):
    asked = {"rates": 1, "alphas": 1, "ebn0_db": 8, "trials": 2, "start": "Truth", "seed": 1}
    job = client.post("/v1/jobs/simulation", json=asked | {"assumed_sigma": 0.3}).headers[
        "location"
    ]
    assert ok(client.get(f"{job}?wait=60")).json()["status"] == "succeeded"
    (point,) = ok(client.get(f"{job}/result")).json()["points"]
    assert (point["start"], point["assumed_sigma"]) == ("truth", 0.3)
    assert point["order_parameters"]["m"] == pytest.approx(
        point["theory_order_parameters"]["m"], abs=0.002
    )
    assert "Started from the truth" in ok(client.get(f"{job}/result?format=svg")).text


def test_the_ising_theory_is_sampled_and_says_so(client):
    reply = ok(get(client, "ber?rate=0.5&ebn0_db=0&prior=ising&sweeps=5&seed=3")).json()
    expected = theory.ber(rate=0.5, ebn0_db=0, prior="ising", sweeps=5, seed=3)
    for name in "message_ber", "message_ber_error", "sampled", "seed":
        assert reply[name] == getattr(expected, name)
    assert reply["solutions"][0]["free_energy"] is None


def test_too_much_sampling_is_refused(client):
    query = "curve?rate=1&ebn0_db=0&alpha=1,2,3,4&sweeps=10000"
    ok(get(client, query))
    problem(get(client, f"{query}&prior=ising"), 422, "too_much_work")
