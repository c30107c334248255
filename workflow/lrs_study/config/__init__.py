"""From a user's config to a validated study."""
