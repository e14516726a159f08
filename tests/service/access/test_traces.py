"""What a trace leaves in the log and the metrics, and what it shows of a master."""

import hashlib

from prometheus_client.parser import text_string_to_metric_families

from tests.service.access.team import bearer
from tests.service.calls import accepted, ok, post
from tests.service.register.test_jobs import keep, master


def counted(client):
    families = text_string_to_metric_families(ok(client.get("/metrics")).text)
    (samples,) = (family.samples for family in families if family.name == "spreadmark_traces")
    return {(one.labels["via"], one.labels["outcome"]): one.value for one in samples}


def test_a_trace_is_logged_and_counted_and_only_a_manager_sees_the_master(team):
    client, name = team.client, "never-logged@example.com"
    leak = ok(post(client, f"/v1/assets/{keep(client, 11)}/copies", recipient=name)).content
    before = counted(client)

    def direct(holder, image=leak, **fields):
        return ok(post(client, "/v1/photos/trace", image, headers=bearer(holder), **fields)).json()

    tracer = bearer("trace")
    job = accepted(post(client, "/v1/jobs/photo-trace", leak, headers=tracer, include_report=True))
    ok(client.get(job, params={"wait": 60}, headers=tracer))
    reports = [
        direct("operator", include_report=True)["report_html"],
        direct("trace", include_report=True, report_master=True)["report_html"],
        ok(client.get(f"{job}/result", headers=tracer)).json()["report_html"],
    ]
    assert all(name in report for report in reports)
    assert ["As much of the original" in report for report in reports] == [True, False, False]
    assert direct("trace", master(11), recipients=name)["reason"] == "no_mark"

    risen = {key: count - before[key] for key, count in counted(client).items()}
    expected = {("direct", "match"): 2, ("job", "match"): 1, ("direct", "no_mark"): 1}
    assert {key: count for key, count in risen.items() if count} == expected
    digest = hashlib.sha256(leak).hexdigest()
    logged = [one for one in team.records("Traced") if one["leak_sha256"] == digest]
    tokens = sorted(one["token"] for one in logged if one["outcome"] == "match")
    assert tokens == ["SPREADMARK_API_TOKEN", "trace", "trace"]
    assert name not in team.log()
