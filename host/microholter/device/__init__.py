"""Talking to a recorder over its serial port."""

from microholter.device.client import Device, Progress, Status, Stored

__all__ = ["Device", "Progress", "Status", "Stored"]
