"""What a run came to, for a person to read."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import islice, takewhile

import msgspec

from embalse.audit.visibility import Json
from embalse.quantities import energy, exact, money
from embalse.store.findings import held_count, outranked_lines, summarise
from embalse.store.queries import Books
from embalse.wording.language import translate
from embalse_cli.terminal.speech import say
from embalse_cli.terminal.table import print_lines, print_table, printable

_WORST_PLANTS = 5
_PROBLEMS_SHOWN = 10
_SAMPLED_RESULTS = 2000


@exact
def print_summary(books: Books) -> None:
    _eve_by_plant(books)
    _eve_months(books)
    _worst_indices(books)
    _link_hours(books)
    _balances(books)
    _results(books)
    print_problems(books)
    print_lines(outranked_lines(books.outranked()))


def failed(books: Books) -> bool:
    """Whether any input was rejected or is held, or any calculation failed."""
    return bool(books.rejection_count() or held_count(books)) or books.has_faults()


def print_findings(books: Books) -> None:
    if lines := summarise(books):
        held, count = held_count(books), sum(alike.findings for alike in lines)
        say(f"Findings: {held:,} held, {count - held:,} warnings; `embalse show finding` has all")
        for alike in lines:
            print_lines([alike.problem], indent="  ")
            print_lines([alike.advice], indent="    ")
        print()


def print_problems(books: Books) -> None:
    """Findings, facts that wait, calculations that failed, and the last rejections."""
    print_findings(books)
    waiting = sorted(_read(books, "waiting"), key=lambda w: not w.get("near"))
    _section(
        f"Waiting to be registered: {len(waiting):,}",
        ["registry", "code", "facts", "kinds", "near"],
        (
            [
                w["registry"],
                w["code"],
                w["facts"],
                ", ".join(w["kinds"]),
                ", ".join(w.get("near", ())),
            ]
            for w in waiting
        ),
        most=_PROBLEMS_SHOWN,
    )
    fields = ["processor", "job", "subject", "error"]
    faults = ([fault[field] for field in fields] for fault in _read(books, "fault"))
    _section("Calculations that failed", fields, faults, most=_PROBLEMS_SHOWN)

    count = books.rejection_count()
    shown = f", of which the last {_PROBLEMS_SHOWN}" if count > _PROBLEMS_SHOWN else ""
    say(f"Rejected: {count:,}{shown}")
    for published in books.rejections(after=max(0, count - _PROBLEMS_SHOWN)):
        rejection = msgspec.json.decode(published)
        reason = translate(rejection["reason"])
        print(printable(f"  {source_text(rejection['source'])}: {reason}"))


def source_text(source: Json) -> str:
    return ":".join(map(str, source.values()))


def _eve_by_plant(books: Books) -> None:
    plants: dict[str, list[Decimal]] = defaultdict(lambda: [*[energy(0)] * 3, money(0)])
    for day in _read(books, "eve_balance"):
        row = plants[day["plant"]]
        row[0] += Decimal(day["sold_kwh"])
        row[1] += Decimal(day["delivered_kwh"])
        row[2] = Decimal(day["kwh"])
    for delivery in _read(books, "eve_delivery"):
        if delivery["delta_cop"] is not None:
            plants[delivery["plant"]][3] += Decimal(delivery["delta_cop"])
    header = ["plant", "sold kWh", "delivered kWh", "balance kWh", "ΔPEVE posted COP"]
    _section("EVE by plant", header, ([plant, *row] for plant, row in plants.items()))


def _eve_months(books: Books) -> None:
    fields = ["delta_cop", "interest_cop", "charged_cop", "carry_cop"]
    rows = ([m["month"], *(Decimal(m[f]) for f in fields)] for m in _read(books, "eve_month"))
    _section("ΔPEVE by month, COP", ["month", "ΔPEVE", "interest", "charged", "carried"], rows)


def _worst_indices(books: Books) -> None:
    newest_first = books.scan("outage_index", {}, by_time=True, reverse=True)
    indices = (msgspec.json.decode(published) for _, published in newest_first)
    last = next(indices, None)
    if last is None:
        return
    latest = [last, *takewhile(lambda index: index["day"] == last["day"], indices)]
    latest.sort(key=lambda index: (-Decimal(index["ihdia"]), index["plant"]))
    _section(
        f"Worst IHdía on {last['day']}",
        ["plant", "IHdía", "IHF", "basis", "missing hours"],
        (
            [i["plant"], Decimal(i["ihdia"]), Decimal(i["ihf"]), i["basis"], i["missing_hours"]]
            for i in latest[:_WORST_PLANTS]
        ),
    )


def _link_hours(books: Books) -> None:
    flows: dict[tuple[str, str], list[Decimal | None]] = defaultdict(list)
    for flow in _read(books, "link_flow"):
        mw = None if flow["mw"] is None else Decimal(flow["mw"])
        flows[flow["mode"], flow["direction"] or "undecided"].append(mw)
    rows = (
        [*line, len(hours), None if None in hours else sum(filter(None, hours), Decimal("0.000"))]
        for line, hours in sorted(flows.items())
    )
    _section("Colombia–Panama link", ["mode", "direction", "hours", "MWh"], rows)


def _balances(books: Books) -> None:
    rows = ([b["account"], Decimal(b["amount"]), b["currency"]] for b in _read(books, "balance"))
    _section(
        f"Balances after {books.journal_length():,} entries (positive is owed to the account)",
        ["account", "amount", "currency"],
        (row for row in rows if row[1]),
    )


def _results(books: Books) -> None:
    rows = [
        [kind, final, provisional, _commonest_lack(books, kind) if provisional else ""]
        for kind, counts in books.counts().items()
        for final, provisional in [(counts.get("final", 0), counts.get("provisional", 0))]
        if final or provisional
    ]
    _section("Results", ["kind", "final", "provisional", "lacking, for example"], rows)
    if not rows:
        say("No results: these facts are not enough for any calculation.\n")


def _commonest_lack(books: Books, kind: str) -> str:
    newest_first = islice(books.scan(kind, {}, by_time=True, reverse=True), _SAMPLED_RESULTS)
    results = (msgspec.json.decode(published) for _, published in newest_first)
    lacks = Counter(lack for result in results for lack in result["missing"])
    return max(lacks, key=lacks.__getitem__, default="")


def _read(books: Books, kind: str) -> Iterator[Json]:
    return map(msgspec.json.decode, books.results(kind))


def _section(
    title: str, header: Sequence[str], rows: Iterable[Sequence[object]], most: int | None = None
) -> None:
    if body := list(islice(rows, most)):
        say(title)
        print_table(header, body, indent="  ")
        print()
