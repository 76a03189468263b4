"""A client for a server whose address and token a user has typed."""

import httpx

from breakline.errors import InputError


def open_client(
    url: str, token: str | None, bad_url: str, token_name: str
) -> tuple[httpx.Client, str]:
    """The client, and the address without any password. `bad_url` is the error for a wrong one."""
    try:
        address = httpx.URL(url if "://" in url else f"http://{url}")
    except httpx.InvalidURL:
        address = httpx.URL()
    if address.scheme not in ("http", "https") or not address.host:
        raise InputError(bad_url)
    token = (token or "").strip()
    if not (token.isascii() and token.isprintable()):
        raise InputError(f"The {token_name} holds characters that no key has. Copy it again.")
    client = httpx.Client(
        base_url=address,
        headers={"Authorization": f"Bearer {token}"} if token else {},
        timeout=httpx.Timeout(300, connect=10),
    )
    return client, str(address.copy_with(userinfo=b""))
