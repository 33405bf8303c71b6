"""The simulator. It is a witness: it imports no theorem and shares no formula with one."""
