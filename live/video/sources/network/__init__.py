"""RTSP and HTTP cameras."""
