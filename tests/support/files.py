"""Writes small files in the operator's formats, and reads them back."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

import openpyxl

from embalse.facts import BadFactError, parse_fact
from embalse.ingest.files import read_documents
from embalse.ingest.holdings import SystemHoldings
from embalse.ingest.options import Options
from embalse.ingest.remarks import Remarks
from embalse.tabular.documents import documents_under

CASES = Path(__file__).parents[1] / "ingest/cases"
RAMP = [str(100 + hour) for hour in range(1, 25)]
"""Hour 1 is 101 and hour 24 is 124, so that a shift of one hour shows."""
FROM_ZERO = [str(hour) for hour in range(24)]
ASIC_HOURS = [f"HORA {hour:02}" for hour in range(1, 25)]
PANDAS_HOURS = [f"Values_Hour{hour:02}" for hour in range(1, 25)]


@dataclass
class Read:
    facts: list
    rejections: list
    remarks: str

    def of(self, kind):
        return [fact for fact in self.facts if fact["kind"] == kind]

    @property
    def reason(self):
        """Of the one rejection."""
        [(_, reason)] = self.rejections
        return reason


def read_paths(paths, options=None, holdings=None, remarks=None):
    with documents_under(paths) as documents:
        yield from read_documents(documents, options, holdings, remarks)


def read(*paths, holdings=None, **flags):
    remarks, facts, rejections = Remarks(), [], []
    for record in read_paths(paths, Options(**flags), holdings, remarks):
        try:
            if record.refusal:
                raise BadFactError(record.refusal)
            parse_fact(record.value)
            facts.append(json.loads(record.value, parse_float=str))
        except BadFactError as error:
            rejections.append((record.source.position, str(error)))
    return Read(facts, rejections, "\n".join(remarks.lines()))


def clean(*paths, **flags):
    found = read(*paths, **flags)
    assert found.rejections == []
    return found


def write(path, content, saved=None):
    """`saved` is the file's time, in seconds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    if saved is not None:
        os.utime(path, (saved, saved))
    return path


def table(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def json_lines(path, *facts):
    return write(path, "".join(json.dumps(fact, ensure_ascii=False) + "\n" for fact in facts))


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def api_reply(metric, entity, *rows):
    """Each row is a day, a code, and 24 values or the day's one."""
    items = []
    for day, code, values in rows:
        if isinstance(values, list):
            hours = {f"Hour{hour:02}": value for hour, value in enumerate(values, start=1)}
            entities = {"HourlyEntities": [{"Id": entity, "Values": {"code": code, **hours}}]}
        else:
            entities = {"DailyEntities": [{"Id": entity, "Name": code, "Value": values}]}
        items.append({"Date": day, **entities})
    return json.dumps({"Metric": {"Id": metric}, "Items": items}, ensure_ascii=False)


def simem_records(variable, day, version, values, unit="COP/kWh", **dimensions):
    fixed = {"CodigoVariable": variable, "CodigoDuracion": "PT1H", "UnidadMedida": unit}
    return [
        fixed | dimensions | {"FechaHora": f"{day} {hour:02}:00:00", "Version": version, "Valor": v}
        for hour, v in enumerate(values)
    ]


def simem_reply(records):
    return json.dumps({"parameters": {}, "success": True, "result": {"records": records}})


def load(market, *paths, **flags):
    """As `embalse load --wait` does. Returns the remarks."""
    remarks = Remarks()
    market.system.send(read_paths(paths, Options(**flags), SystemHoldings(market.system), remarks))
    assert market.settle().rejections() == []
    return "\n".join(remarks.lines())
