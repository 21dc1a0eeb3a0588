import click

from bci_stream.cli.options import client_options


@click.command()
@client_options
def command(address: str, key: str | None, service_key: str | None) -> None:
    """Let a paused service send commands again."""
    from bci_stream.cli.operator import operate

    operate("resume", address, key, service_key)
