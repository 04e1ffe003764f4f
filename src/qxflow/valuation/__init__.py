"""Life expectancies, premiums and reserves."""
