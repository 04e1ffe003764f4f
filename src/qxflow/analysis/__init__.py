"""Why the experience differs from what was expected."""
