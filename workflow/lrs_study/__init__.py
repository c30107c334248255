"""The studies that the workflow runs: their config, simulations, jobs, tables and figures."""
