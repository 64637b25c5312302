"""`embalse token`: who may use the gateway."""

import sys
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from embalse.errors import UsageError

if TYPE_CHECKING:
    from embalse_gateway.tokens import TokenFile

Name = Annotated[str, typer.Argument(metavar="NAME", help="Whose token it is, or what for.")]


class Role(StrEnum):
    operator = "operator"
    writer = "writer"
    agent = "agent"
    monitor = "monitor"


def _file() -> "TokenFile":
    from embalse_gateway.settings import GatewaySettings
    from embalse_gateway.tokens import TokenFile

    return TokenFile(GatewaySettings().tokens_path())


def add(
    name: Name,
    role: Annotated[Role, typer.Option(help="Everything, facts only, or one agent's view.")],
    agent: Annotated[str | None, typer.Option(metavar="CODE", help="For the role agent.")] = None,
) -> None:
    """Make a token and print it. From the first one on, the gateway asks for tokens."""
    if (role is Role.agent) != (agent is not None):
        raise UsageError("--role agent and --agent CODE go together")
    file = _file()
    print(file.add(name, role.value, agent))
    print(f"Keep it now: {file.path} holds only its hash.", file=sys.stderr)


def list_tokens() -> None:
    """Print each token's name, role and agent."""
    file = _file()
    tokens = (file.tokens() or {}).values()
    if not tokens:
        print(f"{file.path} has no tokens.", file=sys.stderr)
    width = max((len(token.name) for token in tokens), default=0)
    for token in tokens:
        print(f"{token.name:{width}}  {token.role:8}  {token.agent or ''}".rstrip())


def revoke(name: Name) -> None:
    """End a token. A running gateway refuses it at once, and closes its streams."""
    _file().revoke(name)
    print(f"Revoked {name}")


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    group.command()(add)
    group.command("list")(list_tokens)
    group.command()(revoke)
    app.add_typer(group, name="token", help="Add, list and revoke the gateway's tokens.")
