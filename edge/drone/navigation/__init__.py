"""Where the vehicle is, the route ahead of it, and the trip home."""
