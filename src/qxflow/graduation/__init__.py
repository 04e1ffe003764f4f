"""Smooth rates by age, their tests, and the choice among them."""
