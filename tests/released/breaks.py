"""Compares two surfaces. A surface is a tree of named things, each with some of these traits.

members    What it holds, by name: arguments, fields, labels, allowed words, and so on.
required   Whoever uses its owner has to give it.
position   Its place among things that go by order.
default    What it is when it is left out.
accepts    The types that may be sent. Without it, anything may.
choices    The only words that may be sent.
limits     The least and the most that may be sent, as `min...` and `max...`.
gives      The types that may come back.
always     It is never left out of what comes back.
"""

from decimal import Decimal


def breaks(released, now, path=()):
    """Each way in which a program written for one surface may fail on the other."""
    found = []
    for name, thing in (released | now).items():
        place = (*path, name)
        if name not in now:
            faults = ["is gone"]
        elif name not in released:
            faults = ["is new and required"] if thing.get("required") else []
        else:
            faults = _changes(released[name], thing)
            found += breaks(released[name].get("members", {}), thing.get("members", {}), place)
        found += [f"{' > '.join(place)} {fault}" for fault in faults]
    return found


def _changes(was, now):
    if now.get("required") and not was.get("required"):
        yield "is now required"
    elif "default" in was and now.get("default") != was["default"]:
        yield f"no longer defaults to {was['default']}"
    if "position" in was and now.get("position") != was["position"]:
        yield f"is no longer in position {was['position']}"
    if was.get("always") and not now.get("always"):
        yield "may now be left out"
    for trait in ("accepts", "choices"):
        if trait in now and (lost := {*was.get(trait, ["anything"])} - {*now[trait]}):
            yield f"no longer takes {', '.join(sorted(lost))}"
    if "gives" in was and (gained := {*now.get("gives", ["anything"])} - {*was["gives"]}):
        yield f"may now be {', '.join(sorted(gained))}"
    for name, limit in now.get("limits", {}).items():
        before, outward = was.get("limits", {}).get(name), 1 if name.startswith("max") else -1
        if before is None or outward * (Decimal(limit) - Decimal(before)) < 0:
            yield f"has a tighter {name}, {limit}"
