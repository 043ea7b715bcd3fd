"""`exobench train`."""

from pathlib import Path
from typing import Annotated

import typer

from exobench.cli.options import Debug, Json, Overwrite, ReadOptions, guarded, overrides, print_json
from exobench.cli.terminal import say
from exobench.errors import InputError
from exobench.files.output import check_writable

app = typer.Typer(help="Fit a predictor's model to recordings.", no_args_is_help=True)

_RATE_HZ = 100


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
        from exobench.study.series import read_series, read_settings
        from exobench.study.strides import cut_strides
        from exobench.study.training.ppca import train_gait_model

        if person and len(person) != len(files):
            raise InputError(
                f"Give --person once for each file: there are {len(person)} for {len(files)} files."
            )
        check_writable(out, overwrite, ".h5")
        stems = [file.stem for file in files]
        # Labs often give each person a folder, and the files in them the same names.
        people = person or (stems if len(set(stems)) == len(set(files)) else map(str, files))
        reading = read_settings(overrides(assignments))
        cuts = [
            cut_strides(read_series(file, _RATE_HZ, reading), name)
            for file, name in zip(files, people, strict=True)
        ]
        model = train_gait_model(cuts, modes)
        model.save(out)
    if as_json:
        contents = {"joints": model.joints, "events": model.events, "latents": len(model.modes)}
        print_json({"model": str(out), **contents, **model.trained_on})
        return
    for cut in cuts:
        dropped = ", ".join(f"{count} {cause}" for cause, count in cut.left_out.items())
        say(
            f"{cut.name}: {len(cut.strides)} strides, cut by {cut.origin}."
            f" Left out: {dropped or 'none'}."
        )
    say(
        f"Wrote {out}: {len(model.modes)} latents for {', '.join(model.joints)}.\n"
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
        from exobench.predictors.emg.models import FORCE
        from exobench.study.series import read_settings
        from exobench.study.training.emg import train_bpnn, train_gp_ssm
        from exobench.study.training.emg_trials import read_trial

        check_writable(out, overwrite, ".h5")
        reading = read_settings(overrides(assignments))
        trials = [read_trial(file, joint, reading) for file in files]
        emg = emg or [each for each in trials[0].channels if each.startswith("emg")]
        if not emg:
            held = ", ".join((*trials[0].joints, *trials[0].channels))
            raise InputError(f"{files[0]} has no channel emg…, only {held}. Name one with --emg.")
        force = all(FORCE in each.channels for each in trials) if force is None else force
        model = (train_bpnn if name == "bpnn" else train_gp_ssm)(trials, emg, force)
        model.save(out)
    joint, channels = model.inputs.joint, [*emg, FORCE] if force else emg
    if as_json:
        print_json({"model": str(out), "joint": joint, "channels": channels, **model.trained_on})
        return
    seconds = sum(each.elapsed[-1] for each in trials)
    say(
        f"Wrote {out}: {joint} from {', '.join(channels)}, learnt on {seconds:.0f} s.\n"
        f"Use it with the predictor {name} and --set predictor.model={out}"
    )
    if force:
        say("Its force holds only under the controller of these trials. Else add --no-force.")
