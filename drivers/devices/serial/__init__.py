"""Sensors on a serial port, or behind a serial-to-network adapter."""
