"""Keeps webhooks away from the networks behind the service."""

import socket
from collections.abc import Sequence
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address

from app.pools import Pool

Address = IPv4Address | IPv6Address
Network = IPv4Network | IPv6Network

_GLOBAL_UNICAST = IPv6Network("2000::/3")
_NAT64 = IPv6Network("64:ff9b::/96")
# Internal, though some Python releases call them global: IETF assignments, Azure's host agent.
_ALSO_INTERNAL = (IPv4Network("192.0.0.0/24"), IPv4Network("168.63.129.16/32"))

# A stuck look-up cannot be cancelled, so it must not sit in the pool that runs SQL.
_lookups = Pool("dns", 64)


class ForbiddenAddressError(Exception):
    """The host is not public, and the operator has not allowed it."""

    def __init__(self, address: Address) -> None:
        super().__init__(
            f"{address} is a private, loopback or link-local address. To let webhooks reach it, "
            f"start the service with BREAKLINE_WEBHOOK_ALLOW={address} (or its network)."
        )


async def resolve(host: str) -> list[str]:
    """The addresses of a name, best first."""
    records = await _lookups.run(
        socket.getaddrinfo, host, None, socket.AF_UNSPEC, socket.SOCK_STREAM
    )
    return list(dict.fromkeys(str(record[4][0]) for record in records))


def is_public(address: Address) -> bool:
    if isinstance(address, IPv4Address):
        internal = address.is_multicast or any(address in net for net in _ALSO_INTERNAL)
        return address.is_global and not internal
    if address in _NAT64:
        return is_public(IPv4Address(int(address) & 0xFFFFFFFF))
    tunnelled = address.sixtofour is not None or address.teredo is not None
    return address in _GLOBAL_UNICAST and address.is_global and not tunnelled


class AddressGuard:
    """Permits public addresses and those in the `allowed` networks."""

    def __init__(self, allowed: Sequence[Network]) -> None:
        self._allowed = allowed

    def permits(self, address: Address) -> bool:
        if isinstance(address, IPv6Address) and address.ipv4_mapped:
            address = address.ipv4_mapped
        return is_public(address) or any(address in network for network in self._allowed)

    async def addresses(self, host: str) -> list[str]:
        """The permitted addresses of `host`. Connect to these, never to the name, which may
        resolve to something else the next time."""
        try:
            found = [ip_address(host)]
        except ValueError:
            found = [ip_address(text) for text in await resolve(host)]
        permitted = [str(address) for address in found if self.permits(address)]
        if not permitted:
            raise ForbiddenAddressError(found[0])
        return permitted
