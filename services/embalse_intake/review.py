"""Goes over the stored facts again, after a registration, an acceptance, a change of rules or of
format, or a rebuild.

This is the migration from format 1, whose facts were never screened, and whose services were not
sent the kinds that they did not yet consume.
"""

from collections.abc import Iterable
from itertools import product

import msgspec

from embalse.engine.coverage import DAYS
from embalse.engine.fact_store import editions_table, place
from embalse.engine.processor import Calculation, Context
from embalse.engine.routes import partition_of
from embalse.engine.tables import HELD, own_table
from embalse.facts.catalog import fact_kinds
from embalse.keys import join
from embalse.rules.limits import LIMITS
from embalse_intake import covering
from embalse_intake.forwarding import forwarder
from embalse_intake.screening import CAPACITIES, current_values, held_rows, screen, sized_by

FILLED = own_table("filled", bool)
"""The routes, as processor and kind, that have been sent every fact."""
RESENT = own_table("resent", bool)
"""By kind and subject: rows to send whether or not their hold has changed."""

_FORMAT_1_ROUTES = {
    "groups": ("availability grouped_unit metering plant"),
    "outage": (
        "availability edaptm_audit edaptm_declaration edaptm_step firm_energy_auction "
        "grouped_unit ihf_horizon metering plant"
    ),
    "risk": (
        "availability declared_availability demand_forecast demand_projection energy_analysis "
        "firm_energy inflow inflow_series mean_inflow metering offer operator_edh operator_pbp "
        "operator_poa operator_predispatch plant reservoir reservoir_level risk_declaration"
    ),
    "eve": (
        "backup_contract demand eve_sale interest_rate metering obligation offer plant reservoir "
        "reservoir_level restrictions spot_price storage_cap thermal_requirement"
    ),
    "link": (
        "annual_obligation availability declared_availability exchange_rate export_cost "
        "export_request firmness_sale fuel_harmonisation importer link_capacity link_commitment "
        "link_curve link_design link_metering link_observation link_right metering "
        "obligation_cession offer panama_hydro_firmness panama_price panama_thermal_firmness "
        "plant rationing spot_price"
    ),
    "transmission": (
        "annual_demand asset_units demand grid_assets losses plant producer_price_index "
        "spot_price tender tender_bid transmission_asset transmission_earned transmission_year "
        "unit_cost"
    ),
}

calculation = Calculation()


def resend(context: Context, kind: str, subject: str, rests: Iterable[str]) -> None:
    for rest in rests:
        context.put(RESENT, join(kind, subject), rest, True)
    _mark(context, kind, subject)


def mark_limited(context: Context, subject: str) -> None:
    for kind in LIMITS:
        if context.has_group(editions_table(kind), subject):
            _mark(context, kind, subject)


def _mark(context: Context, kind: str, subject: str) -> None:
    context.stale(review_registration if kind in CAPACITIES else review, kind, subject)


def mark_everything(context: Context) -> None:
    for kind in fact_kinds():
        for subject in context.groups(editions_table(kind)):
            _mark(context, kind, subject)
    fill_new_routes(context)


def fill_new_routes(context: Context) -> None:
    """A route is new to a shard whose facts came before it, as with a service added later."""
    for kind in fact_kinds():
        for route in context.out.routes.get(kind, ()):
            name = route.processor
            if kind in _FORMAT_1_ROUTES.get(name, "").split() or context.get(FILLED, name, kind):
                continue
            context.put(FILLED, name, kind, True)
            for subject in context.groups(editions_table(kind)):
                context.stale(fill_route, name, kind, subject)


def mark_after_replay(context: Context, partition: int) -> None:
    """The replay dropped what it sent, and the inboxes may be from other rules, or from format 1.

    Every row that was ever held has a finding, if only a void one.
    """
    store = context.out.store
    for _, published in store.redis.hscan_iter(store.results("finding"), match="held*"):
        finding = msgspec.json.decode(published)
        kind = finding["fact_kind"]
        subject, rest = place(kind, join(*finding["fact_key"].values()))
        if partition_of(subject, context.out.partitions) == partition:
            resend(context, kind, subject, [rest])
    for kind in context.groups(DAYS):
        for subject in context.row_keys(DAYS, kind):
            context.stale(covering.send_coverage, kind, subject)
    # The topics of format 1 have none of the medians that the checks compare.
    for agent in context.groups(editions_table("demand")):
        _mark(context, "demand", agent)
    # A registration may have been waiting for its job.
    for kind in CAPACITIES:
        for route, subject in product(
            context.out.routes[kind], context.groups(editions_table(kind))
        ):
            context.stale(fill_route, route.processor, kind, subject)
    for name in context.groups(FILLED):
        for kind in context.row_keys(FILLED, name):
            context.put(FILLED, name, kind, None)
    fill_new_routes(context)


def _review(context: Context, kind: str, subject: str) -> None:
    """Screen a subject's facts of one kind, and send those whose hold has begun or ended."""
    values, before = current_values(context, kind, subject), held_rows(context, kind, subject)
    seen = screen(context, kind, subject, values)
    changed = {rest: now for rest, now in seen.items() if (now == HELD) != (rest in before)}
    for rest in context.row_keys(RESENT, join(kind, subject)):
        changed[rest] = seen.get(rest)
        context.put(RESENT, join(kind, subject), rest, None)
    forwarder(context).forward(kind, subject, changed)
    forwarder(context).open_gates(kind, subject, seen)
    covering.cover(context, kind, subject, values)


@calculation.job
def review_registration(context: Context, kind: str, subject: str) -> None:
    """With the facts whose limits follow from it, so that no service has it without their holds."""
    _review(context, kind, subject)
    for sized in sized_by(kind):
        if context.has_group(editions_table(sized), subject):
            _review(context, sized, subject)


@calculation.job
def review(context: Context, kind: str, subject: str) -> None:
    _review(context, kind, subject)


@calculation.job
def fill_route(context: Context, processor: str, kind: str, subject: str) -> None:
    for route in context.out.routes.get(kind, ()):
        if route.processor == processor:
            forwarder(context).fill(route, subject)
