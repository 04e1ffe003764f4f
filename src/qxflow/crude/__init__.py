"""Crude rates: each age's probability of death from its own data, before graduation."""
