"""A run's messages in an MCAP file. docs/recording.md describes the format."""
