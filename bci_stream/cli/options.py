"""Options that several commands share."""

import functools
from collections.abc import Callable
from typing import Any, TypedDict

import click

from bci_stream.wire.envelope import DEFAULT_ADDRESS

Handler = Callable[..., Any]


class SourceOptions(TypedDict):
    """What the user says about a source that lacks or misstates it."""

    rate: float | None
    unit: str | None
    channels: list[str] | None


def comma_list(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]


def source_options(handler: Handler) -> Handler:
    """Add --rate, --unit and --channels, which the handler gets together as `source`."""

    @click.option("--rate", type=float, metavar="HZ", help="The source's true sampling rate.")
    @click.option("--unit", metavar="UNIT", help="The source's true unit: V, mV, uV or nV.")
    @click.option(
        "--channels",
        metavar="NAME,...",
        help="The channels to use, or a name for each column in order ('-' drops a column).",
    )
    @functools.wraps(handler)
    def gathered(rate: float | None, unit: str | None, channels: str | None, **rest: Any) -> Any:
        names = None if channels is None else comma_list(channels)
        return handler(source=SourceOptions(rate=rate, unit=unit, channels=names), **rest)

    return gathered


json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
set_option = click.option(
    "--set", "assignments", multiple=True, metavar="KEY=VALUE", help="Change a setting."
)
events_option = click.option(
    "--events", metavar="MARKER=LABEL,...", help="The class of each cue; 'rest' is no command."
)
report_option = click.option("--report", metavar="FILE.html", help="Also write a report page.")
stream_option = click.option(
    "--stream", metavar="NAME", help="The EEG stream's name or source id, if there are several."
)
markers_option = click.option(
    "--markers", metavar="NAME", help="The marker stream, if it is not STREAM-markers."
)


def client_options(handler: Handler) -> Handler:
    """Add the ADDRESS of a service, and --key and --service-key for one that has keys."""
    for option in (
        click.option("--service-key", metavar="FILE", help="The service's public key."),
        click.option("--key", metavar="FILE", help="This client's secret key."),
        click.argument("address", default=DEFAULT_ADDRESS),
    ):
        handler = option(handler)
    return handler
