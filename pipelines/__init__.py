"""Definitions, jobs, resources and the command line."""
