"""Serving HTTP, for the gateway and the daemon alike: where to listen, who may ask, and the server."""
