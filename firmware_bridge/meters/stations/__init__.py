"""Tables of many stations, their signals and their links."""
