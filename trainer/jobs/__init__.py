"""What `edgecast train`, `compare` and `tune` do."""
