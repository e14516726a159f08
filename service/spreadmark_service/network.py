"""Where the service may listen, and whose word it takes for a caller's address."""

import ipaddress
import os
import socket
import sys
from pathlib import Path

_ROUTES = Path("/proc/net/route")


def is_loopback(host: str) -> bool:
    """Return whether only this machine could reach a server on `host`. Empty means everywhere."""
    found = socket.getaddrinfo(host or None, 0, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE)
    return all(ipaddress.ip_address(address[0]).is_loopback for *_, address in found)


def trusted_proxies() -> list[str]:
    """Return the addresses in FORWARDED_ALLOW_IPS, where `gateway` is the default gateway.

    That is where a container sees its host's connections come from. Docker chooses the address,
    and to trust every private range would let other containers and neighbours choose their own.
    """
    listed = os.environ.get("FORWARDED_ALLOW_IPS", "127.0.0.1,::1").replace(",", " ").split()
    return [proxy for word in listed for proxy in (_gateways() if word == "gateway" else [word])]


def _gateways() -> list[str]:
    rows = map(str.split, _ROUTES.read_text().splitlines() if _ROUTES.exists() else [])
    return [
        socket.inet_ntoa(int(gateway, 16).to_bytes(4, sys.byteorder))
        for _, destination, gateway, *_ in rows
        if destination == "00000000"
    ]
