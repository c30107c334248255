"""Scripts that make data sets. It is a package so that one can import another."""
