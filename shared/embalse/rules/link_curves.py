"""The link when at most one country is rationed: the flow that the countries' curves set."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, NamedTuple

from embalse.quantities import KW_PER_MW, ZERO, energy, exact, price
from embalse.rules.link import RATIONED, Direction, Mode

__all__ = ["Step", "Trade", "cop_per_kwh", "curves_presented", "economic_flow", "match_curves"]

Limit = Literal[
    "capacity", "price", "import_curve", "export_curve", "risk_period", "security_export"
]
CurveName = tuple[str, str]
"""A country, and `import` or `export`."""

_CURVES: dict[Direction, tuple[CurveName, CurveName]] = {
    "PA>CO": (("CO", "import"), ("PA", "export")),
    "CO>PA": (("PA", "import"), ("CO", "export")),
}


class Step(NamedTuple):
    mw: Decimal
    cop_per_kwh: Decimal


class Match(NamedTuple):
    """A stretch where one step of each curve meets."""

    mw: Decimal
    import_cop_per_kwh: Decimal
    export_cop_per_kwh: Decimal
    gain_cop_per_kwh: Decimal


@dataclass(frozen=True)
class Trade:
    direction: Direction
    mw: Decimal
    limit: Limit
    margin_cop_per_kwh: Decimal | None = None
    """The gain on the best steps. The flow stops if it falls to zero, and starts above zero."""
    matches: tuple[Match, ...] = ()


@exact
def cop_per_kwh(usd_per_mwh: Decimal, cop_per_usd: Decimal) -> Decimal:
    """A Panamanian price in Colombia's unit. It is not rounded."""
    return usd_per_mwh * cop_per_usd / KW_PER_MW


def curves_presented(mode: Mode) -> list[CurveName]:
    """The curves that count. A rationed country never exports, so nothing is bought from it.

    ASEP AN 5315-Elec/2012, clause 2.
    """
    return [name for direction in _directions(mode) for name in _CURVES[direction]]


@exact
def match_curves(
    direction: Direction,
    imports: Iterable[Step],
    exports: Iterable[Step],
    losses_share: Decimal,
    capacity_mw: Decimal | None = None,
) -> Trade:
    """Energy flows while the importer's step, net of losses, is worth more than the exporter's.

    ASEP AN 5315-Elec/2012, clause 2.1.
    """
    bids = sorted((step for step in imports if step.mw), key=lambda step: step.cop_per_kwh)
    asks = sorted((step for step in exports if step.mw), key=lambda step: -step.cop_per_kwh)
    matches: list[Match] = []
    flow, margin = ZERO, None
    limit: Limit
    while bids and asks:
        bid, ask = bids.pop(), asks.pop()
        gain = bid.cop_per_kwh * (1 - losses_share) - ask.cop_per_kwh
        margin = price(gain) if margin is None else margin
        if gain <= 0:
            limit = "price"
            break
        wanted = min(bid.mw, ask.mw)
        mw = wanted if capacity_mw is None else min(wanted, capacity_mw - flow)
        if mw:
            matches.append(Match(mw, bid.cop_per_kwh, ask.cop_per_kwh, gain))
            flow += mw
        if mw < wanted:
            limit = "capacity"
            break
        for steps, step in ((bids, bid), (asks, ask)):
            if step.mw > mw:
                steps.append(Step(step.mw - mw, step.cop_per_kwh))
    else:
        limit = "export_curve" if bids else "import_curve"
    return Trade(direction if flow else "none", energy(flow), limit, margin, tuple(matches))


@exact
def economic_flow(
    mode: Mode,
    curves: Mapping[CurveName, Iterable[Step]],
    losses_share: Decimal,
    capacity_mw: Decimal | None = None,
    *,
    in_risk: bool = False,
) -> Trade | None:
    """The direction that gains most, or None while no direction has both of its curves.

    In a Colombian risk period no price opens an export. ASEP AN 5315-Elec/2012, clause 2;
    CREG 026/2014, annex 2.1.
    """
    trades = []
    for direction in _directions(mode):
        imports, exports = _CURVES[direction]
        trade = None
        if imports in curves and exports in curves:
            steps = curves[imports], curves[exports]
            trade = match_curves(direction, *steps, losses_share, capacity_mw)
        if in_risk and direction == "CO>PA" and (trade is None or trade.mw):
            margin = trade.margin_cop_per_kwh if trade else None
            trade = Trade("none", energy(0), "risk_period", margin)
        if trade:
            trades.append(trade)
    return max(trades, key=_worth, default=None)


def _directions(mode: Mode) -> list[Direction]:
    return [way for way, (_, (exporter, _)) in _CURVES.items() if exporter not in RATIONED[mode]]


def _worth(trade: Trade) -> tuple[Decimal, bool, Decimal]:
    """With no flow either way, the direction nearest to flowing is the one to report."""
    gain = sum((match.mw * match.gain_cop_per_kwh for match in trade.matches), ZERO)
    return gain, trade.margin_cop_per_kwh is not None, trade.margin_cop_per_kwh or ZERO
