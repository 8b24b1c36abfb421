"""Serial, TCP and UDP behind one interface. When to reconnect is the caller's business."""
