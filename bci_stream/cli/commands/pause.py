import click

from bci_stream.cli.options import client_options


@click.command()
@client_options
def command(address: str, key: str | None, service_key: str | None) -> None:
    """Make a service send stop, and no command until it is resumed."""
    from bci_stream.cli.operator import operate

    operate("pause", address, key, service_key)
