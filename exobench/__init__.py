"""A testbed for lower-limb exoskeleton controllers."""
