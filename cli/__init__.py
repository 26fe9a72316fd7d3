"""The `edgecast` command: parse, call, print."""
