import click


@click.command()
@click.argument("names", nargs=-1, metavar="[NAME]...")
@click.option("-o", "--output", default="keys", show_default=True, metavar="FOLDER")
def command(names: tuple[str, ...], output: str) -> None:
    """Make CURVE key pairs: by default one called service and one called controller.

    NAME.key is public. NAME.key_secret stays with its owner.
    """
    from bci_stream.cli.printing import print_table
    from bci_stream.wire.keys import make_key_pairs

    paths = make_key_pairs(output, names or ("service", "controller"))
    print_table([("Saved as", path) for path in paths])
