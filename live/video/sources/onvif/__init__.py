"""ONVIF: finding cameras, asking one for its streams, and turning it."""
