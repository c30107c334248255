"""The priors on the residual S. Each is one module, behind the interface of `residual`."""
