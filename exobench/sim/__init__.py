"""The loop: time, links, the reference, the safety supervisor and the run file."""
