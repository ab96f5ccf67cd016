"""The edgetrack daemon. Its interface is the command line, the configuration file and the MQTT messages."""
