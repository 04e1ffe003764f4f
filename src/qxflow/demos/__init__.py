"""Example studies, on simulated or published data."""
