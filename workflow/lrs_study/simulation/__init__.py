"""Drawing a replicate of a scenario: its true covariance and its rows."""
