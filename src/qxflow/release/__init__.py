"""Published tables: written whole, never changed, open to audit."""
