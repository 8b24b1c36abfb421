"""The HTTP API, the websocket and the browser app."""
