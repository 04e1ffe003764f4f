"""Closure: old-age extrapolation, and the rates at ages younger than the fit."""
