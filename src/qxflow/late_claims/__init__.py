"""Deaths that are incurred but not reported (IBNR), estimated by chain ladder."""
