"""How sure a reserve is."""
