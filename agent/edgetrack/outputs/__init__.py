"""Where messages go: the outbox, MQTT and serial ports."""
