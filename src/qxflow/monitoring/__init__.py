"""Newer experience against a released table."""
