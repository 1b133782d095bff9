"""Satellite collisions: scenarios, conjunction data messages, and the methods that exploit their structure."""
