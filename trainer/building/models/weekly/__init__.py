"""The architectures that read one week, as first released. They are kept so that stored models still load."""
