"""One file for each model of mortality by age and year."""
