"""What the checks found, and where every row went."""
