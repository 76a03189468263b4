"""API keys."""

from sqlalchemy import BigInteger, Column, Integer, LargeBinary, Table, Text

from app.database import metadata

api_keys = Table(
    "api_keys",
    metadata,
    Column("id", Text, primary_key=True),
    Column("name", Text, nullable=False),
    Column("scope", Text, nullable=False),
    # SHA-256 of the key. A key is 256 random bits, so a slow hash would add nothing.
    Column("digest", LargeBinary, nullable=False),
    Column("rate_limit", Integer),
    Column("created_at", BigInteger, nullable=False),
    # Revoked keys stay, so that revoking the last one does not leave the service open.
    Column("revoked_at", BigInteger),
)
