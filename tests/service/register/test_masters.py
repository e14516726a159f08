"""Prepared masters stay within their limit."""

import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

from spreadmark_service.register.masters import Masters
from spreadmark_service.register.models import Options


class Master:
    def __init__(self, nbytes=10):
        self.nbytes = nbytes


def key(asset):
    return str(asset), "key", Options()


def test_requests_at_once_leave_no_more_than_the_limit():
    masters = Masters(35)
    with ThreadPoolExecutor(8) as pool:
        made = list(pool.map(lambda n: weakref.ref(masters.get(key(n % 50), Master)), range(1000)))
    assert len({one() for one in made} - {None}) == 3


def test_requests_at_once_share_one_preparation():
    masters, start = Masters(10), threading.Barrier(8)

    def get(_):
        start.wait()
        return masters.get(key(1), Master)

    with ThreadPoolExecutor(8) as pool:
        assert len(set(pool.map(get, range(8)))) == 1


def test_the_least_recently_used_makes_room_for_one_that_has_grown():
    masters = Masters(30)
    first, second, third = (masters.get(key(n), Master) for n in range(3))
    first.nbytes = 20
    assert masters.get(key(0), Master) is first
    assert masters.get(key(2), Master) is third
    assert masters.get(key(1), Master) is not second


def test_one_that_is_too_large_is_not_kept_and_leaves_the_others():
    masters = Masters(30)
    small = masters.get(key(1), Master)
    large = masters.get(key(2), lambda: Master(31))
    assert masters.get(key(2), Master) is not large
    assert masters.get(key(1), Master) is small


def test_an_asset_that_is_erased_while_it_is_prepared_is_not_kept():
    masters = Masters(30)

    def prepare():
        masters.forget("1")
        return Master()

    erased = masters.get(key(1), prepare)
    assert masters.get(key(1), Master) is not erased
