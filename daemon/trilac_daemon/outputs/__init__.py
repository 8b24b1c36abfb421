"""Where messages go: MQTT, the built-in broker, and other equipment."""
