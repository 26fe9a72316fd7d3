"""gateway.toml: the document, and each kind of table in it."""
