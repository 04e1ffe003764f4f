"""Tables made elsewhere: regulatory ones, and files."""
