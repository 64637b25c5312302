"""`rules`: the parameters in force, and the assumptions."""

from datetime import date, datetime
from typing import Annotated, Any

import typer

from embalse.days import today
from embalse.wording.language import translate
from embalse_cli.options import Rules


def rules(
    day: Annotated[
        datetime | None,
        typer.Argument(formats=["%Y-%m-%d"], metavar="[DAY]", help="By default, today."),
    ] = None,
    assumptions: Annotated[
        bool, typer.Option("--assumptions", help="List our readings of the texts instead.")
    ] = False,
    rules: Rules = None,
) -> None:
    """Print a day's parameters with their citations. The output is a file for --rules."""
    from embalse.ingest.overrides import read_rulebook

    rulebook = read_rulebook(rules)
    if assumptions:
        for name, assumption in rulebook.assumptions.items():
            changed_by = translate(f" See {assumption.parameter}.") if assumption.parameter else ""
            print(f"{name} ({translate(assumption.nature)}; {translate(assumption.cites)})")
            print(f"  {translate(assumption.about)}{changed_by}")
        return
    on = day.date() if day else today()
    print(translate(f"# In force on {on}, in rulebook {rulebook.id}"))
    packaged = read_rulebook(None).parameters
    for name, parameter in rulebook.parameters.items():
        since, value = parameter.dated_on(on)
        origin = translate(
            parameter.cites if value == packaged[name].on(on) else f"Overrides {parameter.cites}"
        )
        dated = translate(f"; from {since}") if since != date.min else ""
        print(f"\n# {translate(parameter.about)}\n# {origin}{dated}\n{name} = {_toml(value)}")


def _toml(value: Any) -> str:
    import json

    if isinstance(value, dict):
        pairs = (f"{_toml(name)} = {_toml(item)}" for name, item in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)


def register(app: typer.Typer) -> None:
    app.command()(rules)
