"""Extracts drawn from a known mortality."""
