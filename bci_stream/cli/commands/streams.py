import click

from bci_stream.cli.options import json_option

_FIELDS = ("name", "type", "channels", "rate", "format", "host", "source_id")


@click.command()
@json_option
def command(as_json: bool) -> None:
    """List the LSL streams in reach."""
    from bci_stream.cli.printing import print_json, print_table
    from bci_stream.lsl.discovery import find_streams

    rows = [[getattr(stream, field) for field in _FIELDS] for stream in find_streams(1.5)]
    if as_json:
        print_json([dict(zip(_FIELDS, row, strict=True)) for row in rows])
    elif rows:
        print_table([_FIELDS, *rows])
    else:
        click.echo("No LSL stream is in reach; start an amplifier's program or a replay.", err=True)
