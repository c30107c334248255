"""Showing users' text and figures: what the command, the report and the studies share."""
