"""A first study file, proposed from the extracts themselves."""
