"""Compiled building blocks: random draws, small linear algebra and graphs."""
