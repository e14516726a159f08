"""Research work is admitted by its memory."""

import asyncio

from spreadmark_service.compute import MemoryBudget
from tests.pictures import saved, scene
from tests.servers import Service
from tests.service.calls import KEY, accepted, post, problem, signal, simulate


def test_work_over_the_limit_is_refused_and_less_is_accepted(tmp_path):
    image = saved(scene(1200, 900), "JPEG")
    with Service("--no-worker", data_dir=tmp_path, max_research_memory="30MiB") as service:
        client = service.listening().client
        keyed = "binary/decode natural/decode jobs/binary-decode jobs/natural-decode"
        replies = [
            *(post(client, f"/v1/{route}", image, key=KEY) for route in keyed.split()),
            *(
                post(client, f"/v1/{m}/embed", image, key=KEY, text="a")
                for m in ("binary", "natural")
            ),
            post(client, "/v1/natural/predict", image),
            post(client, "/v1/binary/restore", image),
            post(client, "/v1/binary/binarize", image),
            post(client, "/v1/binary/attack", image, sigma=1),
            client.post("/v1/binary/sample", json={"width": 2000, "height": 2000}),
            simulate(client, {"width": 1000, "height": 1000, "trials": 2}),
        ]
        for reply in replies:
            assert "30 MiB" in problem(reply, 422, "too_much_memory")
        accepted(post(client, "/v1/jobs/binary-decode", signal(), key=KEY))


def test_requests_that_do_not_fit_together_take_turns():
    async def main():
        budget, events = MemoryBudget(10), []

        async def work(name, size):
            async with budget.holding(size):
                events.append(name)
                await asyncio.sleep(0)
                events.append(name.upper())

        await asyncio.gather(work("a", 6), work("b", 6), work("c", 0))
        return "".join(events)

    assert asyncio.run(main()) == "acACbB"
