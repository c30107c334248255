"""`adaptive`, our mixture of the paper's three priors."""
