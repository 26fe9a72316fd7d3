"""The trip home: what it costs, how far it has got, and how long it can be put off."""
