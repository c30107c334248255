"""What every layer shares: errors, settings, types, files and small numerical helpers."""
