"""Projection: models of mortality by age and calendar year, carried into the future."""
