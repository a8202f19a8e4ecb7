"""Rating relativities from generalised linear models."""
