"""What every step shares: experience, fits, tables, segments, findings, errors and settings."""
