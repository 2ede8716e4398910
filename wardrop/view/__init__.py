"""The web page, the HTTP API and the metrics. docs/view.md describes them."""
