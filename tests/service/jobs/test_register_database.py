"""The register on each database, while requests race and while the database is down."""

import threading
from concurrent.futures import ThreadPoolExecutor

from spreadmark_service.register.ledger import Order
from spreadmark_service.register.register import Register
from spreadmark_service.settings import Settings
from tests.servers import Service, eventually
from tests.service.calls import ok, photo, post, problem


def test_first_downloads_at_once_make_one_key_one_asset_and_one_mark(database):
    registers = [Register(Settings(**database.settings)) for _ in range(4)]
    together = threading.Barrier(len(registers), timeout=60)

    def download(register):
        register.database.open()
        together.wait()
        asset = register.keep(photo(), "a.jpg").id
        together.wait()
        return register.send(Order(asset, "ada@example.com")).file.data

    with ThreadPoolExecutor(len(registers)) as pool:
        assert len(set(pool.map(download, registers))) == 1
    (asset,) = registers[0].assets.page(10, None).rows
    assert asset.copy_count == len(registers)
    for register in registers:
        register.database.engine.dispose()


def test_no_copy_leaves_while_the_database_is_down(database):
    with Service("--no-worker", **database.settings) as service:
        client = service.listening().client
        asset = f"/v1/assets/{ok(post(client, '/v1/assets', photo())).json()['id']}"
        copy = ok(post(client, f"{asset}/copies", recipient="Ada")).content
        with database.outage():
            problem(post(client, f"{asset}/copies", recipient="Ada"), 503)
            problem(client.delete("/v1/copies?recipient=Ada"), 503)
            if database.name == "postgresql":  # a locked SQLite can still be read
                problem(post(client, "/v1/assets", photo()), 503)
                problem(post(client, "/v1/photos/trace", copy), 503)
                problem(client.delete(asset), 503)
                for path in (asset, f"{asset}/file", "/v1/assets", "/v1/copies?format=csv"):
                    problem(client.get(path), 503)
        eventually(lambda: client.get(asset).is_success)
        (match,) = ok(post(client, "/v1/photos/trace", copy)).json()["matches"]
        assert (match["recipient"], len(match["copies"])) == ("Ada", 1)
