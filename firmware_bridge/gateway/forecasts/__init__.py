"""From the history to each meter's outlook."""
