"""Without keys, the service answers only programs and pages of its own machine."""

from functools import lru_cache
from ipaddress import IPv6Address, ip_address
from re import fullmatch

from app.security.keys import Forbidden

_REMEDY = "Create a key with `breakline keys create NAME`, and send it as a bearer token."


def is_loopback(host: str) -> bool:
    try:
        address = ip_address(host.strip("[]"))
    except ValueError:
        return host.lower().removesuffix(".") == "localhost"
    if isinstance(address, IPv6Address) and address.ipv4_mapped:
        return address.ipv4_mapped.is_loopback
    return address.is_loopback


@lru_cache(maxsize=64)
def require_local(client: str | None, host: bytes, origin: bytes | None) -> None:
    """`client` is None on a Unix socket. Only requests that pass are cached."""
    if client is not None and not is_loopback(client):
        raise Forbidden(f"Without API keys, only this machine may call the service. {_REMEDY}")
    # A page that points its own name at 127.0.0.1 gives itself away here.
    name = fullmatch(rb"(\[[\da-fA-F:.]+\]|[\w.-]+)(:\d*)?", host)
    if not (name and is_loopback(name[1].decode())):
        raise Forbidden(
            f"Without API keys, the Host header must be localhost or a loopback address. {_REMEDY}"
        )
    if origin is not None and origin not in (b"http://" + host, b"https://" + host):
        raise Forbidden(f"Without API keys, pages of another Origin are refused. {_REMEDY}")
