"""Which edges differ between groups of samples. README.md has the model and its measured error rates."""
