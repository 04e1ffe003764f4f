"""Prefect's telemetry is turned off, so that nothing leaves the user's machine."""

import os

_OFF = (
    "PREFECT_SERVER_ANALYTICS_ENABLED",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT",
)


def keep_prefect_local() -> None:
    """Call before importing Prefect, which reads its settings once."""
    os.environ.setdefault("DO_NOT_TRACK", "1")
    os.environ.update(dict.fromkeys(_OFF, "false"))
