"""What also runs on a robot: the control stack, the reference and the supervisor."""
