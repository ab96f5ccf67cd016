"""Telling whether a track in one camera is one seen earlier in another (Mazzeo and Spagnolo, 2011)."""
