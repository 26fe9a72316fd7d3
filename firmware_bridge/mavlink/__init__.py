"""MAVLink: the decoder that tlogs and the daemon share, the daemon, and a simulated vehicle."""
