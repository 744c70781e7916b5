"""What is asked of a placement, and what can be bought to make one."""
