"""The MAVLink wire: links, frames, signing, transfers, and the decoder that tlogs and the daemon share."""
