"""The uncertainty of a reserve: estimation risk, trend risk and prudent tables."""
