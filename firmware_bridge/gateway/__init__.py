"""The building gateway: meters in, forecasts out, over BACnet, Modbus, MQTT and HTTP."""
