"""Rolls a sealed filing forward to a later quarter."""
