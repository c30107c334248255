"""What can be computed from a fit, and the kinds of fit beyond the dense one."""
