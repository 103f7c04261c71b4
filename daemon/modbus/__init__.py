"""The read-only Modbus TCP server, for a PLC."""
