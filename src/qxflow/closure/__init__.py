"""Rates at the ages that the data do not reach."""
