"""What systemd and Compose share: each member's config file, and the lines that make and admit its key."""

import shlex

import yaml

from rolecall.broker.address import Address
from rolecall.deploy.services.inventory import Inventory, Member

HEADING = "# Written by `rolecall deploy`. To change it, change the inventory and deploy again.\n"

KEY_FUNCTIONS = """
public_key() { grep -Eo '[0-9a-f]{64}'; }

# A key that the group knows is left as it is, so that a revoked one stays revoked.
admit() {
  key=$1
  shift
  known=$(as_broker keys list --json)
  case $known in
    *"$key"*) ;;
    *) as_broker keys admit "$@" "$key" ;;
  esac
}
"""


def folder_of(member: Member, inventory: Inventory) -> str:
    return f"{inventory.state_folder}/{member.label}"


def config_path(member: Member, inventory: Inventory) -> str:
    return f"{inventory.config_folder}/{member.label}.yaml"


def config_text(member: Member, inventory: Inventory) -> str:
    folder = folder_of(member, inventory)
    options: dict[str, object] = {"keys": f"{folder}/keys"}
    if member.part == "broker":
        options["listen"] = str(inventory.listening)
        if inventory.metrics:
            options["metrics"] = str(inventory.metrics).removeprefix("tcp://")
    else:
        options["broker"] = str(inventory.address)
    if member.part in ("broker", "auctioneer", "agent"):
        options["state"] = f"{folder}/state"
        if inventory.mechanisms:
            options["mechanism"] = list(inventory.mechanisms)
    if member.part != "operator":
        options |= {"log_format": inventory.log_format, "log_level": inventory.log_level}
    return yaml_text(options)


def yaml_text(document: object) -> str:
    return HEADING + str(yaml.safe_dump(document, sort_keys=False, allow_unicode=True, width=1000))


def script_text(purpose: str, *lines: str) -> str:
    return f"#!/bin/sh\n{HEADING}# {purpose}\nset -eu\n" + "\n".join(lines) + "\n"


def creation(address: Address) -> str:
    """The arguments that create the group."""
    return shlex.join(["keys", "create", "--address", str(address), *["--local"] * address.is_loopback])


def admission(member: Member) -> str:
    """The arguments of `admit` that follow the key."""
    return shlex.join([*(f"--right={right}" for right in member.rights), "--", member.name])
