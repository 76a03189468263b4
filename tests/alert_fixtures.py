"""A receiver, and a resolver that keeps every test off the network. Loaded as a plugin."""

import socket

import pytest

from app.alerts import guard
from tests.receiver import Receiver


@pytest.fixture
def receiver():
    with Receiver() as running:
        yield running


@pytest.fixture
def dns(monkeypatch):
    """A name -> addresses table that stands in for DNS. Other names do not resolve."""
    table = {}

    async def resolve(host):
        if host not in table:
            raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")
        return table[host]

    monkeypatch.setattr(guard, "resolve", resolve)
    return table
