"""A machine whose sensors report at different times. Each device that reports is an origin.

Every window is analysed by itself as it comes, at its own speed and load. What one window of all
the sensors would have shown is made up from the latest window of each origin.
"""
