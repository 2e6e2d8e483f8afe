"""The options of every command that talks to a broker: `address: str` and `keys: Path | None`."""

from pathlib import Path

import click

from rolecall.broker.address import DEFAULT_ADDRESS, Address


def _broker_address(context: click.Context, _: click.Parameter, given: str | None) -> str:
    if given is None and (keys := context.params.get("keys")) is not None:
        from rolecall.broker.keys import read_invitation

        given = read_invitation(keys).address
    return str(Address.to_dial(DEFAULT_ADDRESS if given is None else given))


broker_option = click.option(
    "--broker",
    "address",
    metavar="ADDRESS",
    callback=_broker_address,
    help=f"Where the broker listens.  [default: as in the invitation in --keys, or else {DEFAULT_ADDRESS}]",
)

keys_option = click.option(
    "--keys",
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    is_eager=True,
    help="This member's key folder, from `rolecall keys join`.",
)
