"""The service's settings. Each is read from the environment as BREAKLINE_<NAME>."""

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict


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
    monitor_cache_mb: int = Field(256, ge=1)
    #: Observations received longer ago than this are deleted.
    retention_days: float | None = Field(None, gt=0, le=100_000)
    #: Each stream keeps only its newest observations, this many.
    retention_rows: int | None = Field(None, ge=1)
