"""Availability of repairable standby systems, cross-checked by independent engines."""
