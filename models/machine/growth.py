"""How far a sound machine's vibration moves. Each is a ratio of amplitudes, to its baseline."""

# In a steady duty, levels wander by less than this.
WANDER = 1.2
# 8 dB. Load, temperature and the speed's play within a duty seldom double a line or a band.
GROWTH = 2.5
# 12 dB. No load has lifted a line, a band or the peaks so far, nor has twice the speed.
BEYOND_DUTY = 4.0
