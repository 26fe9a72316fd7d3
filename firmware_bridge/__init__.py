"""Other people's formats and wires: logs, meter files and field protocols."""
