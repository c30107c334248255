"""What people do with a fit: rotate its loadings, find its modules, describe it, draw it and report on it."""
