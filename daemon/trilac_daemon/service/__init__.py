"""The running daemon: devices in, the engine in the middle, and the journal, MQTT and the web out."""
