"""The person in the device: prescribed, yielding or driven by muscle."""
