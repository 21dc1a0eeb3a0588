import click


@click.command()
@click.argument("task", type=click.Choice(["imagery", "p300"]), default="imagery")
@click.option("--seconds", type=click.FloatRange(1, 3600), help="How long to play.  [default: 50]")
def command(task: str, seconds: float | None) -> None:
    """Try the whole loop with a simulated person. LSL stays on this machine."""
    import logging
    import sys
    import uuid

    from bci_stream.lsl.loopback import keep_on_loopback

    keep_on_loopback()

    from bci_stream.cli.live import stop_on_signal
    from bci_stream.demo import drive
    from bci_stream.demo.toys import TOYS
    from bci_stream.learning import train

    click.echo("Training on a simulated person; the first time also compiles kernels.", err=True)
    toy = TOYS[task](seconds or 50.0)
    model = train(task, toy.calibration)
    click.echo("Streaming over LSL to the service, and over ZeroMQ to the device.", err=True)
    logging.getLogger("bci_stream").setLevel(logging.WARNING)
    terminal, shown, time = sys.stdout.isatty(), "", 0.0
    with stop_on_signal() as stop:
        for time in drive(toy, model, f"demo-{uuid.uuid4().hex[:8]}", stop):
            if (picture := toy.picture(time)) != shown:
                click.echo(f"\r{picture}" if terminal else picture, nl=not terminal)
                shown = picture
    click.echo("\n" * terminal + f"Score: {toy.score(time)}")
