"""From voltage and current to the energy that the pack has left."""
