"""Trend in frequency, severity, pure premium and premium."""
