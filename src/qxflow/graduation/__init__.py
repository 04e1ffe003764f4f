"""Graduation: smoothing crude rates by age, testing the fits and selecting one."""
