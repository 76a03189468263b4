"""Addresses here are only judged: nothing in this file opens a connection."""

import asyncio
from ipaddress import ip_address, ip_network

import pytest

from app.alerts.guard import AddressGuard, ForbiddenAddressError
from app.config import Settings

INTERNAL = """
    127.0.0.1 127.8.9.1 0.0.0.0 0.1.2.3 10.0.0.1 172.16.0.1 192.168.1.1 169.254.0.7 100.64.0.1
    192.0.0.100 198.18.0.1 224.0.0.1 240.0.0.1 255.255.255.255 :: ::1 fe80::1 fe80::1%eth0
    fc00::1 fd12::1 fec0::1 ff02::1 ::ffff:127.0.0.1 ::ffff:10.0.0.1 ::10.0.0.1 64:ff9b::10.0.0.1
    64:ff9b:1::1 2002:7f00:1:: 2001::1 2001:db8::1
"""


@pytest.mark.parametrize("address", INTERNAL.split())
def test_internal_addresses_are_refused(address):
    assert not AddressGuard([]).permits(ip_address(address))


@pytest.mark.parametrize("address", ["11.0.0.1", "2a00::1", "::ffff:11.0.0.1", "64:ff9b::b00:1"])
def test_public_addresses_are_permitted(address):
    assert AddressGuard([]).permits(ip_address(address))


def test_the_allow_list_opens_only_its_own_networks(monkeypatch):
    monkeypatch.setenv("BREAKLINE_WEBHOOK_ALLOW", "10.1.0.0/16, ::1,192.168.0.7")
    guard = AddressGuard(Settings().webhook_allow)
    for address in ("10.1.2.3", "::ffff:10.1.2.3", "::1", "192.168.0.7"):
        assert guard.permits(ip_address(address))
    for address in ("10.2.0.1", "127.0.0.1", "192.168.0.8"):
        assert not guard.permits(ip_address(address))


def test_a_name_yields_only_its_permitted_addresses(dns):
    dns["mixed.test"] = ["10.0.0.1", "11.0.0.1", "127.0.0.1"]
    guard = AddressGuard([ip_network("127.0.0.1")])
    assert asyncio.run(guard.addresses("mixed.test")) == ["11.0.0.1", "127.0.0.1"]


@pytest.mark.parametrize("host", ["2130706433", "0x7f.1", "127.1", "0177.0.0.1"])
def test_other_spellings_of_loopback_are_refused(host):
    # The system's resolver reads these as numbers, without asking DNS.
    with pytest.raises(ForbiddenAddressError, match=r"BREAKLINE_WEBHOOK_ALLOW=127\.0\.0\.1"):
        asyncio.run(AddressGuard([]).addresses(host))
