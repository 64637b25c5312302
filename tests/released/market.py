"""The files that a release's stores are made from. Each release keeps its own copy of them."""

import json
import os
import re

RULES = "rules.toml"
FIRST = ("01-market.jsonl", "02-prices.json", "03-losses.jsonl")
"""Loaded before the months are closed as TX1."""
SECOND = ("04-corrections.jsonl", "05-prices.json")
"""Loaded under the overrides, before they are closed as TXR."""
LATE = ("06-late.jsonl", "07-late.jsonl", "08-late.jsonl", "09-late.jsonl", "10-late.jsonl")
"""On Kafka, each of these is left at another point of its way."""
NEXT = ("11-next.jsonl", "12-prices.json")
"""Not loaded by the release: a later one goes on with them."""
MONTHS = ("2024-02", "2025-03")

_FACTS = {
    "01-market.jsonl": """
{"kind":"restrictions","day":"2025-03-13","cop":400000}
{"kind":"operator_pbp","day":"2025-03-04","cop_per_kwh":640}
{"kind":"operator_poa","day":"2025-03-04","cop_per_kwh":700}
{"kind":"operator_predispatch","plant":"TERMO 1","day":"2025-03-06","kwh":140000}
{"kind":"operator_edh","plant":"RAPIDS","day":"2024-10-15","kwh_per_day":[6,6,6,5,5,5,4,4,4,5,5,5]}
{"kind":"eve_sale","plant":"LA VEGA","day":"2025-03-06","kwh":240000,"cop_per_kwh":210}
{"kind":"demand","agent":"COM1","day":"2025-04-02","kwh":20000}
{"kind":"interest_rate","month":"2025-05","effective_annual":"0.1731"}
{"kind":"demand","agent":"R1","day":"2024-02-02","hour":19,"kwh":1100000}
{"kind":"losses","day":"2024-02-02","hour":19,"kwh":30000}
{"kind":"availability","plant":"TERMO 1","day":"2025-03-13","mw":150}
{"kind":"metering","plant":"TERMO 1","day":"2025-03-13","hour":1,"kwh":140000}
{"kind":"metering","plant":"TERMO 1","day":"2025-03-13","hour":2,"kwh":141000}
{"kind":"metering","plant":"TERMO 1","day":"2025-03-13","hour":3,"kwh":142000}
{"kind":"metering","plant":"TERMO 1","day":"2025-03-13","hour":4,"kwh":143000}
{"kind":"metering","plant":"TERMO 1","day":"2025-03-13","hour":4,"kwh":1}
{"kind":"availability","plant":"LA VEGA","day":"2025-03-13","mw":80}
{"kind":"metering","plant":"LA VEGA","day":"2025-03-13","hour":8,"kwh":80000000}
{"kind":"metering","plant":"PEÑOL NUEVO","day":"2025-03-13","kwh":9000}
{"kind":"availability","plant":"PEÑOL NUEVO","day":"2025-03-13","mw":10}
{"kind":"asset_units","asset":"SIN REGISTRO","unit":"KM 230 KV","quantity":12}
{"kind":"metering","plant":"EL ALTO","day":"2025-02-30","kwh":1}
""",
    "03-losses.jsonl": """
{"kind":"losses","day":"2024-02-02","hour":19,"kwh":31000,"version":"TX1"}
""",
    "04-corrections.jsonl": """
{"kind":"metering","plant":"EL ALTO","day":"2025-03-13","hour":5,"kwh":20000,"version":"TXR"}
{"kind":"demand","agent":"COM2","day":"2025-03-13","kwh":60000,"version":"TXR"}
{"kind":"interest_rate","month":"2025-04","effective_annual":"0.1752","revision":1}
{"kind":"export_cost","importer":"EC","day":"2025-04-01","void":true,"revision":1}
{"kind":"obligation","plant":"TERMO 1","day":"2025-03-03","void":true,"revision":1}
{"kind":"metering","plant":"TERMO 1","day":"2025-03-13","hour":2,"void":true,"revision":1}
""",
    "06-late.jsonl": """
{"kind":"spot_price","day":"2025-03-13","hour":2,"cop_per_kwh":260,"version":"TXF"}
{"kind":"losses","day":"2024-02-01","hour":2,"kwh":52000,"version":"TXF"}
""",
    "07-late.jsonl": """
{"kind":"demand","agent":"COM1","day":"2025-03-13","kwh":90000,"version":"TXF"}
{"kind":"losses","day":"2024-02-01","hour":3,"kwh":53000,"version":"TXF"}
{"kind":"metering","plant":"ISTMO","day":"2025-03-01","hour":21,"kwh":70000,"version":"TXF"}
{"kind":"thermal_requirement","day":"2024-10-09","kwh":2900000,"revision":1}
""",
    "08-late.jsonl": """
{"kind":"metering","plant":"EL ALTO","day":"2025-03-13","hour":6,"kwh":30000,"version":"TXF"}
{"kind":"losses","day":"2024-02-01","hour":4,"kwh":54000,"version":"TXF"}
""",
    "09-late.jsonl": """
{"kind":"metering","plant":"EL ALTO","day":"2025-03-13","hour":7,"kwh":40000,"version":"TXF"}
{"kind":"losses","day":"2024-02-01","hour":5,"kwh":55000,"version":"TXF"}
""",
    "10-late.jsonl": """
{"kind":"availability","plant":"CICLO","day":"2024-03-01","hour":9,"mw":90,"version":"TXF"}
{"kind":"losses","day":"2024-02-01","hour":6,"kwh":56000,"version":"TXF"}
{"kind":"loses","day":"2024-02-01"}
""",
    "11-next.jsonl": """
{"kind":"plant","plant":"PEÑOL NUEVO","agent":"GEN2","technology":"hydro","capacity_mw":10,\
"commissioned":"2025-01-01"}
{"kind":"metering","plant":"LA VEGA","day":"2025-03-13","hour":8,"kwh":80000,"version":"TXF"}
{"kind":"metering","plant":"TERMO 1","day":"2025-03-13","hour":5,"kwh":144000}
{"kind":"export_cost","importer":"EC","day":"2025-04-01","cop":2500000}
{"kind":"offer","plant":"EL ALTO","day":"2025-03-03","cop_per_kwh":255,"revision":1}
{"kind":"link_commitment","plant":"ANDES","day":"2025-03-01","void":true,"revision":1}
{"kind":"unit_cost","unit":"KM 230 KV","year":2022,"cop":510000000,"revision":1}
""",
}
"""Besides the examples, the market has the kinds that they lack, a day sent hour by hour, a
conflict, a reading of 1,000 times a plant's capacity, facts about a plant and an asset that are
not registered, and a day that does not exist."""

_PRICES = {"02-prices.json": 480, "05-prices.json": 495, "12-prices.json": 505}
_FIRST_SAVED = 1_708_000_000


def write_market(examples, folder):
    folder.mkdir()
    text = "".join(path.read_text("utf-8") for path in sorted(examples.glob("*.jsonl")))
    # The link's years come forward, or every week until them would have its evaluation of risk.
    text = re.sub(r'(?<=[":])20(28|29|30)(?=[-,}])', lambda year: str(int(year[0]) - 3), text)
    for name, facts in _FACTS.items():
        (folder / name).write_text(text * (name == FIRST[0]) + facts.lstrip(), "utf-8")
    for days, (name, price) in enumerate(_PRICES.items()):
        hours = {f"Hour{hour:02}": str(price + hour) for hour in range(1, 25)}
        entities = [{"Id": "Sistema", "Values": {"code": "Sistema", **hours}}]
        items = [{"Date": "2024-02-02", "HourlyEntities": entities}]
        (folder / name).write_text(json.dumps({"Metric": {"Id": "PrecBolsNaci"}, "Items": items}))
        os.utime(folder / name, (_FIRST_SAVED + days * 86_400,) * 2)
    (folder / RULES).write_text("losses_recognised_share = 0.0175\n")
    return folder
