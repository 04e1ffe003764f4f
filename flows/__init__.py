"""Prefect flows: the order of the stages, tracking and schedules."""
