"""From samples to power: even steps, the vehicle's own curve, and the network that corrects it."""
