"""The field protocols' wires: BACnet, Modbus and the MQTT client."""
