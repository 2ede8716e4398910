"""Pictures of a floor: as it is configured, and with a run on it."""
