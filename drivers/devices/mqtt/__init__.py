"""Sensors that publish their snapshots to an MQTT broker."""
