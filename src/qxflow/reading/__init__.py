"""Files as insurers send them, read as text without guessing."""
