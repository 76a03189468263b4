"""The service's settings. Each is read from the environment as BREAKLINE_<NAME>."""

import re
from ipaddress import IPv4Network, IPv6Network, ip_network
from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

PLAIN_URL = re.compile(r"https?://([\w.-]+|\[[\da-fA-F:.]+\])(:\d{1,5})?(/[\w.~-]+)*/?", re.ASCII)
_OWN_PATHS = re.compile(r"/(v1|static)(/.*)?|/(docs|metrics|healthz|readyz|openapi\.json)/?")


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="BREAKLINE_", env_ignore_empty=True, hide_input_in_errors=True
    )

    # URLs may hold passwords, so they stay out of repr().
    database_url: str = Field("sqlite:///breakline.db", repr=False)
    database_pool_size: int = Field(10, ge=2)
    migrate_on_start: bool = True
    redis_url: str | None = Field(None, repr=False)
    redis_prefix: str = "breakline"

    #: Memory for the monitors that each process keeps ready.
    monitor_cache_mb: int = Field(1200, ge=1)
    #: The most streams that collectors create. So many fit in the default `monitor_cache_mb`.
    max_streams: int = Field(25_000, ge=0)
    #: Observations received longer ago than this are deleted.
    retention_days: float | None = Field(None, gt=0, le=100_000)
    #: Each stream keeps only its newest observations, this many.
    retention_rows: int | None = Field(None, ge=1)

    #: The address that people use. Links begin with it, and its path is a proxy's prefix.
    public_url: str | None = None
    #: How long an idle connection is kept. Set it above the proxy's own time.
    keep_alive_seconds: int = Field(5, ge=1, le=86_400)

    metrics_need_key: bool = False
    #: An admin key for deployments that hand out secrets through the environment.
    admin_key: SecretStr | None = Field(None, min_length=32)
    #: Requests a second for each key, unless the key has a limit of its own.
    rate_limit: int = Field(20_000, ge=1)
    max_body_mb: float = Field(32, gt=0, le=1024)
    max_concurrent_requests: int = Field(1024, ge=1)

    #: Whether `breakline serve` also does what `breakline worker` does.
    embedded_worker: bool = True
    #: Private networks that webhooks may reach.
    webhook_allow: Annotated[tuple[IPv4Network | IPv6Network, ...], NoDecode] = ()
    webhook_timeout: float = Field(10, gt=0, le=300)
    event_retention_days: float = Field(30, gt=0, le=100_000)
    #: How often Alertmanager is sent the alerts that are still active.
    alert_repeat_seconds: float = Field(30, gt=0, le=1800)
    #: Breaks that lie at most this far from an incident's first belong to it.
    incident_window_seconds: float = Field(600, gt=0, le=86_400 * 92)
    #: Outside auto mode, an alarm counts as settled once its stream has gone on for this long.
    incident_settle_seconds: float = Field(6 * 3600, gt=0, le=86_400 * 7)

    #: How many jobs, and again how many short analyses, each process runs at once.
    job_processes: int = Field(1, ge=1, le=256)
    job_niceness: int = Field(10, ge=0, le=19)
    job_time_limit: float = Field(3600, gt=0)
    #: Seconds without a sign of life after which a job's worker or broker is taken for dead.
    job_lease: float = Field(30, ge=1, le=86_400)
    job_retention_days: float = Field(7, gt=0, le=100_000)

    #: Seconds for which a server goes on serving after SIGTERM, while /readyz answers 503.
    drain_seconds: int = Field(0, ge=0)
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["auto", "json", "text"] = "auto"

    @property
    def path_prefix(self) -> str:
        return urlsplit(self.public_url or "").path

    @field_validator("public_url")
    @classmethod
    def _plain_address(cls, value: str | None) -> str | None:
        if value is not None and not PLAIN_URL.fullmatch(value):
            raise ValueError("must look like https://example.org or https://example.org/breakline")
        if _OWN_PATHS.fullmatch(urlsplit(value or "").path):
            raise ValueError("its path is one of the service's own; choose another prefix")
        return value and value.rstrip("/")

    @field_validator("webhook_allow", mode="before")
    @classmethod
    def _split_networks(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        return [ip_network(part, strict=False) for part in value.replace(",", " ").split()]

    @field_validator("log_level", "log_format", mode="before")
    @classmethod
    def _ignore_case(cls, value: object) -> object:
        return value.lower() if isinstance(value, str) else value
