"""Rates by age and future year."""
