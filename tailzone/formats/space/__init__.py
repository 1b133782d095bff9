"""Element sets (TLE, OMM) and conjunction data messages."""
