"""Reads files as insurers send them into typed tables that remember each row's file and line."""
