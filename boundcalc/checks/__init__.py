"""The one place where a theorem meets the simulator."""
