"""Published life tables, completed and expanded to single ages."""
