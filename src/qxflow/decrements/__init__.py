"""Exits by policy year: deaths, lapses and any other that a study names."""
