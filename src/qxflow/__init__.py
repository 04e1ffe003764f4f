"""Experience mortality tables, from raw extracts to an auditable release."""
