"""Recordings on disk: one file to Blocks, and the folder source."""
