"""Formulas for the hazard, one family a file."""
