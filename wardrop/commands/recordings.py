"""wardrop replay and report: look at a recording."""

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from msgs.errors import WardropError, require_extra
from wardrop import options
from wardrop.terminal import aside, out

if TYPE_CHECKING:
    from sim.recording.reader import Recording

app = typer.Typer()

File = Annotated[Path, typer.Argument(help="A recording made with --record.")]


@app.command()
def replay(
    file: File,
    http: options.Http = None,
    check: Annotated[
        bool,
        typer.Option("--check", help="Show nothing: plan the run again, and compare the policies."),
    ] = False,
) -> None:
    """Show a recording in the view."""
    if check:
        _check(_open(file))
        return
    from wardrop.view.listener import plan_listener

    listener, recording = plan_listener(http), _open(file)
    from wardrop.view.api import replay_routes
    from wardrop.view.playback import Playback
    from wardrop.view.server import build_app, serve

    with aside.status("Reading the recording"):
        playback = Playback(recording)
    page = build_app(playback, [replay_routes(playback)], listener.tokens)
    with contextlib.suppress(KeyboardInterrupt):
        serve(listener, page, lambda url: aside.print(f"The view is at {url}"))


@app.command()
def report(
    file: File,
    folder: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="By default, NAME-report.")
    ] = None,
    start: Annotated[int, typer.Option(min=0, help="The animation's first step.")] = 0,
    steps: Annotated[
        int, typer.Option(min=0, max=200, help="The animation's length; 0 for no animation.")
    ] = 40,
) -> None:
    """Plot a recording's throughput, lead times, waits and hold-ups, and animate a part of it."""
    recording = _open(file)
    from sim.report.pages import write_report

    with aside.status("Drawing"):
        written = write_report(recording, folder or Path(f"{file.stem}-report"), start, steps)
    for path in written:
        out.print(f"Drew {path}.", soft_wrap=True)


def _open(file: Path) -> "Recording":
    require_extra("record", "mcap")
    from sim.recording.reader import Recording

    return Recording(file)


def _check(recording: "Recording") -> None:
    from sim.recording.rerun import rerun
    from sim.recording.schemas import FORMAT_VERSION

    same, step = 0, 0
    for step, recorded, planned in rerun(recording):
        if planned != recorded and (policy := recorded or planned):
            is_old = recording.setup.version < FORMAT_VERSION
            raise WardropError(
                f"{recording.path}: at step {step} the policy of {policy.robot} differs"
                f" from the recorded one, after {same:,} that were the same"
                + ("; an earlier release made it, which may plan differently" if is_old else "")
            )
        same += 1
    if not same:
        raise WardropError(f"{recording.path}: holds no policy to compare")
    out.print(f"All {same:,} policies of {step:,} steps are the same.")
