"""The parts of the pages, one for each stage."""
