"""Rating plans, and the rate order that leads from the current one to the proposed one."""
