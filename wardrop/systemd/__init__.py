"""Units for systemd, and what their services tell it."""
