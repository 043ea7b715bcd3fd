"""The loop: time, links, the recorder and the run file."""
