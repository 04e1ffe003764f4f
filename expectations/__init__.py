"""Great Expectations suites, which give the verdict on the data."""
