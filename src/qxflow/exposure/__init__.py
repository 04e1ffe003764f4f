"""Days lived and deaths, by segment, age and year."""
