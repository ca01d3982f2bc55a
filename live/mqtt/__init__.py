"""Events and states for an MQTT broker, and their discovery by Home Assistant."""
