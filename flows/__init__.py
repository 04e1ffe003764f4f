"""Prefect flows: the order of the stages, tracking and schedules."""

from qxflow.flows.privacy import keep_prefect_local

# Here, so that it comes before any import of Prefect, a work pool's included.
keep_prefect_local()
