"""The front door: command line, launcher and web view."""
