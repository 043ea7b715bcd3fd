"""The `exobench` command. Heavy modules are imported by the commands that need them."""

import atexit
import gc
import io
import sys

import typer

from exobench.cli import (
    check,
    compare,
    convert,
    envelope,
    excite,
    export,
    header,
    hil,
    identify,
    init,
    inspect,
    list_names,
    margin,
    predict,
    replay,
    report,
    reproduce,
    run,
    sweep,
    train,
    tune,
    video,
    worst_case,
)
from exobench.cli.options import reserve_output

app = typer.Typer(
    help="Test lower-limb exoskeleton controllers behind late and lossy sensor links.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


for command in (
    run.run,
    report.report,
    compare.compare,
    margin.margin,
    sweep.sweep,
    envelope.envelope,
    worst_case.worst_case,
    check.check,
    identify.identify,
    excite.excite,
    predict.predict,
    tune.tune,
    reproduce.reproduce,
    video.video,
    export.export,
    replay.replay,
    inspect.inspect,
    convert.convert,
    header.header,
):
    app.command()(command)
app.command("list")(list_names.list_names)
app.command()(init.init)
app.add_typer(hil.app, name="hil")
app.add_typer(train.app, name="train")


def main() -> None:
    """The entry point of the `exobench` command."""
    atexit.register(gc.freeze)  # Otherwise the exit searches all that the imports have made.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # An ASCII terminal must not cost the result.
    # `hil decode` prints lines of its own, and runs no plug-in.
    if "--json" in sys.argv and "--help" not in sys.argv and sys.argv[1:3] != ["hil", "decode"]:
        reserve_output()
    app(prog_name="exobench")
