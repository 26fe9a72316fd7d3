"""A flight on a map: the reports of `replay` and `plan`, and the daemon's live page."""
