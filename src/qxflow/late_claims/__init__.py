"""Deaths that have happened and are not yet reported."""
