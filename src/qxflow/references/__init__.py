"""Reference tables: the French regulatory ones, the SOA's, and those in a user's files."""
