"""Earned and on-level premium."""
