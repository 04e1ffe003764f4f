"""When and where a study runs. Nothing here changes its results."""

import zoneinfo
from pathlib import Path

from pydantic import ByteSize, Field, field_validator

from qxflow.core.errors import InputError
from qxflow.core.settings import Section

_LEAST_MEMORY = 1_000_000_000


class Schedule(Section):
    cron: str
    timezone: str = "UTC"
    retries: int = Field(3, ge=0, description="while the extracts have not arrived")
    retry_delay: float = Field(3600, ge=0, description="seconds")
    monitor: Path | None = Field(None, description="a release to monitor, instead of making one")

    @field_validator("timezone")
    @classmethod
    def _check_timezone(cls, name: str) -> str:
        try:
            zoneinfo.ZoneInfo(name)
        except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
            raise InputError(
                f"'{name}' is not a time zone.", "Use a name such as Europe/Paris."
            ) from None
        return name


class Compute(Section):
    memory_limit: ByteSize | None = None
    partitions: int | None = Field(None, ge=1, le=4096)
    dask: str | None = Field(None, description='"local", or the address of a scheduler')
    workers: int = Field(2, ge=1, description="of a local cluster")
    cache: Path | None = Field(None, description="a folder, relative to the study file")

    @field_validator("memory_limit")
    @classmethod
    def _check_memory_limit(cls, limit: ByteSize | None) -> ByteSize | None:
        if limit is not None and limit < _LEAST_MEMORY:
            raise InputError(
                f"A memory limit of {limit.human_readable(decimal=True)} is too small for any run.",
                'Give 1GB at the very least, with its unit, as in "4GB".',
            )
        return limit
