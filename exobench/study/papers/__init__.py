"""Published experiments, run again. Each paper is a module with `TITLE` and `run(subject)`."""

PAPERS = ("duan", "tanghe", "zeng", "zha", "zhang")
