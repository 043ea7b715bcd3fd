"""`exobench train`."""

from pathlib import Path
from typing import Annotated

import typer

from exobench.cli.options import Debug, Json, Overwrite, ReadOptions, guarded, overrides, print_json
from exobench.cli.terminal import say

app = typer.Typer(help="Fit a predictor's model to recordings.", no_args_is_help=True)


@app.command("ppca-mhe")
def ppca_mhe(
    files: Annotated[list[Path], typer.Argument(help="Recordings of walking.")],
    out: Annotated[Path, typer.Option(help="The model file to write.")] = Path("ppca-mhe.h5"),
    person: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Who walks, once for each file. Default: all differ."),
    ] = None,
    modes: Annotated[int, typer.Option(help="Principal components of one leg.")] = 14,
    assignments: ReadOptions = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Learn the shapes of strides and the timing of their events."""
    with guarded(debug):
        from exobench.study.training.train import train_gait

        changes = overrides(assignments)
        result = train_gait(files, out, changes, people=person, modes=modes, overwrite=overwrite)
    if as_json:
        print_json(result.to_dict())
        return
    for cut in result.recordings:
        dropped = ", ".join(f"{count} {cause}" for cause, count in cut.left_out.items())
        say(
            f"{cut.name}: {len(cut.strides)} strides, cut by {cut.origin}."
            f" Left out: {dropped or 'none'}."
        )
    say(
        f"Wrote {out}: {result.latents} latents for {', '.join(result.joints)}.\n"
        f"Use it with the predictor ppca-mhe and --set predictor.model={out}"
    )


@app.command("gp-ssm", help="Learn how one joint moves with its EMG, and what force that makes.")
@app.command("bpnn", help="Fit the baseline network from EMG and force to one joint.")
def from_emg(
    context: typer.Context,
    files: Annotated[list[Path], typer.Argument(help="Runs of knee-rig, or recordings.")],
    out: Annotated[
        Path | None, typer.Option(help="The model file to write. Default: NAME.h5.")
    ] = None,
    emg: Annotated[
        list[str] | None,
        typer.Option(metavar="CHANNEL", help="May be repeated. Default: every channel emg…"),
    ] = None,
    force: Annotated[
        bool | None,
        typer.Option(help="Use the channel force. Default: if every file has it."),
    ] = None,
    joint: Annotated[str | None, typer.Option(help="Which, if the files hold several.")] = None,
    assignments: ReadOptions = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Train `gp-ssm` or `bpnn`, whichever the command names."""
    name = str(context.info_name)
    out = out or Path(f"{name}.h5")
    with guarded(debug):
        from exobench.study.training.train import train_emg

        result = train_emg(
            files,
            out,
            overrides(assignments),
            predictor=name,
            emg=emg,
            force=force,
            joint=joint,
            overwrite=overwrite,
        )
    if as_json:
        print_json(result.to_dict())
        return
    say(
        f"Wrote {out}: {result.joint} from {', '.join(result.channels)},"
        f" learnt on {result.duration_s:.0f} s.\n"
        f"Use it with the predictor {name} and --set predictor.model={out}"
    )
    if result.uses_force:
        say("Its force holds only under the controller of these trials. Else add --no-force.")
