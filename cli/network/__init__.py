"""Commands for networks of stations."""
