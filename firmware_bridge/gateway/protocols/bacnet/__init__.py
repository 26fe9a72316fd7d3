"""BACnet/IP: the stack, reading and finding meters, and the device that we are. The only user of bacpypes3."""
