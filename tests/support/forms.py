"""This module saves a table in random forms, as people, Windows and spreadsheets save it."""

import csv
import io
import re
from datetime import datetime, time
from decimal import Decimal

import openpyxl
import xlwt
from odf import opendocument, table, text

GERMAN = {
    "item": "Objekt",
    "kind": "Art",
    "role": "Rolle",
    "run": "Messung",
    "runs": "Messungen",
    "step": "Schritt",
    "stage": "Wägung",
    "start": "Beginn",
    "end": "Ende",
    "time": "Zeit",
    "balance": "Waage",
    "operator": "Bearbeiter",
    "temperature": "Temperatur",
    "o2": "O₂",
    "tare": "Einwaage",
    "gross": "Auswaage",
    "sleeve": "Hülse",
    "rinse": "Spülung",
    "yes": "ja",
    "no": "nein",
    "pass": "bestanden",
    "sample": "Probe",
    "blank": "Blindwert",
    "control": "Kontrolle",
    "bake": "Ausheizen",
    "dry": "Trocknen",
    "piece": "Teilstück",
}
UNITS = {"mg": "mg", "c": "°C", "pct": "%", "hpa": "hPa", "m3": "m³", "mm": "mm", "m_s": "m/s"}
UNITS |= {"g": "g", "mj_kg": "MJ/kg", "kg": "kg", "min": "min"}
WORDS = ("kind", "role", "step", "stage", "leak_before", "leak_after", "filter_intact")
IDS = ("item", "run", "runs", "parent", "position")
DATES = {
    "iso": "%Y-%m-%dT%H:%M:%S",
    "german": "%d.%m.%Y %H:%M:%S",
    "british": "%d/%m/%Y %H:%M:%S",
    "us": "%m/%d/%y %I:%M:%S %p",
    "named": "%d %b %Y %H:%M:%S",
}


def as_xlsx(sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(
                [float(c) if isinstance(c, Decimal) else (None if c == "" else c) for c in row]
            )
    book.save(file)
    return file.getvalue()


def as_xls(sheets):
    book, file = xlwt.Workbook(), io.BytesIO()
    styles = {
        kind: xlwt.easyxf(num_format_str=shown)
        for kind, shown in ((datetime, "yyyy-mm-dd hh:mm"), (time, "hh:mm"))
    }
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for r, row in enumerate(rows):
            for c, cell in enumerate(row):
                sheet.write(r, c, cell, styles.get(type(cell), xlwt.Style.default_style))
    book.save(file)
    return file.getvalue()


def as_ods(sheets):
    book, file = opendocument.OpenDocumentSpreadsheet(), io.BytesIO()
    for name, rows in sheets.items():
        book.spreadsheet.addElement(sheet := table.Table(name=name))
        for row in rows:
            sheet.addElement(line := table.TableRow())
            for cell in row:
                line.addElement(_ods_cell(cell))
            line.addElement(table.TableCell(numbercolumnsrepeated=16_000))
        sheet.addElement(rest := table.TableRow(numberrowsrepeated=1_000_000))
        rest.addElement(table.TableCell(numbercolumnsrepeated=16_384))
    book.write(file)
    return file.getvalue()


def _ods_cell(value):
    if isinstance(value, Decimal):
        return table.TableCell(valuetype="float", value=str(value))
    if isinstance(value, datetime):
        return table.TableCell(valuetype="date", datevalue=value.isoformat())
    if isinstance(value, time):
        return table.TableCell(valuetype="time", timevalue=f"PT{value:%HH%MM%SS}")
    cell = table.TableCell(valuetype="string")
    cell.addElement(text.P(text=value))
    return cell


WORKBOOKS = {"xlsx": as_xlsx, "xls": as_xls, "ods": as_ods}


class Form:
    def __init__(self, chance):
        pick = chance.choice
        self.container = pick(["csv", "csv", "tsv", "txt", *WORKBOOKS])
        self.encoding = pick(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
        self.newline, self.delimiter = pick(["\n", "\r\n", "\r"]), pick(",;\t")
        self.mark, self.dates = pick(".,"), pick([*DATES, "serial"])
        self.units = pick(["{}_{}", "{} [{}]", "{} ({})", "row"])
        self.mass, self.case = pick(["mg", "g", "µg"]), pick([str, str.upper, str.title])
        traits = "sep grouped bare title again empty total spaces german split point-zero misnamed"
        self.traits = {trait for trait in traits.split() if chance.random() < 0.4}

    @property
    def settling(self):
        """Return the lines of campaign.toml that settle what this form leaves open."""
        order = {"british": "day-first", "us": "month-first"}.get(self.dates)
        mark = {".": "point", ",": "comma"}[self.mark]
        lines = [f'date_order = "{order}"'] * bool(order)
        lines += [f'decimal_mark = "{mark}"'] * (self.mark == "," or "grouped" in self.traits)
        return "\n".join(["\n[files]", *lines, ""])

    def save(self, source, folder, settled=True):
        folder.mkdir()
        settings = (source / "campaign.toml").read_text("utf-8") + self.settling * settled
        (folder / "campaign.toml").write_bytes(self._encoded(settings.replace("\n", "\r\n")))
        tables = {
            path.stem: self._table(list(csv.reader(io.StringIO(path.read_text("utf-8-sig")))))
            for path in source.glob("*.csv")
        }
        if self.container in WORKBOOKS:
            ending = "xls" if "misnamed" in self.traits else self.container
            (folder / f"records.{ending}").write_bytes(WORKBOOKS[self.container](tables))
            return folder
        for name, rows in tables.items():
            file = io.StringIO()
            file.write(f"sep={self.delimiter}{self.newline}" * ("sep" in self.traits))
            csv.writer(file, delimiter=self.delimiter, lineterminator=self.newline).writerows(rows)
            (folder / f"{name}.{self.container}").write_bytes(self._encoded(file.getvalue()))
        return folder

    def _encoded(self, content):
        return content.replace("₂", "2" if self.encoding == "cp1252" else "₂").encode(self.encoding)

    def _table(self, rows):
        columns = [
            column
            for name, *cells in zip(*rows, strict=True)
            for column in self._columns(name, cells)
        ]
        if "empty" in self.traits:
            columns.insert(1, [""] * len(columns[0]))
        headings, units, *body = map(list, zip(*columns, strict=True))
        top = [headings, units] if any(units) else [headings]
        if "again" in self.traits:
            body[1:1] = top
        if "empty" in self.traits:
            body.insert(1, [""] * len(headings))
        if "total" in self.traits:
            body.append(["Summe", *[""] * (len(headings) - 2), self._number(Decimal("12.5"))])
        titles = [["Labor Müller, Wägeraum 2"], [], ["Stand:", "2026"]] * ("title" in self.traits)
        return [*titles, *top, *body]

    def _columns(self, name, cells):
        if name in ("start", "end", "time"):
            yield from self._times(name, [cell and datetime.fromisoformat(cell) for cell in cells])
            return
        stem, unit = re.fullmatch(rf"(.*?)(?:_({'|'.join(UNITS)}))?", name).groups("")
        shown, power = UNITS.get(unit), 0
        if name.startswith("reading"):
            shown, power = self.mass, {"mg": 0, "g": -3, "µg": 3}[self.mass]
        if name in WORDS:
            cells = [self._word(cell) for cell in cells]
        elif name in IDS:
            cells = [
                re.sub(r"^\d+$", r"\g<0>.0", c) if "point-zero" in self.traits else c for c in cells
            ]
        elif unit or name in ("meter_factor", "dilution_ratio"):
            cells = [cell and self._number(Decimal(cell).scaleb(power)) for cell in cells]
        heading = self._word(stem)
        if unit and self.units != "row":
            heading = self.units.format(heading, shown)
        yield [heading, shown if unit and self.units == "row" else "", *cells]

    def _word(self, word):
        word = self.case(GERMAN.get(word, word) if "german" in self.traits else word)
        return f" {word} " if word and "spaces" in self.traits else word

    def _number(self, value):
        if self.container in WORKBOOKS:
            return value
        written = f"{value:,f}" if "grouped" in self.traits else f"{value:f}"
        written = re.sub(r"^0\.", ".", written) if "bare" in self.traits else written
        return written.translate(str.maketrans(".,", ",.")) if self.mark == "," else written

    def _times(self, name, times):
        def written(at):
            if at.tzinfo:
                return at.isoformat()
            if self.container in WORKBOOKS and self.dates != "serial":
                return at
            if self.dates != "serial":
                return at.strftime(DATES[self.dates])
            days = (at - datetime.fromisoformat("1899-12-30")).total_seconds() / 86400
            return f"{days:.7f}".replace(".", self.mark)

        def parts(at):
            if isinstance(cell := written(at), datetime):
                return datetime.combine(at, time()), at.time()
            if self.dates == "serial":
                return cell[:5], f"0{cell[5:]}"
            return re.fullmatch(r"(.*?)[ T](\d\d:.*)", cell).groups()

        if "split" in self.traits and not any(at and at.tzinfo for at in times):
            days, clocks = zip(*(parts(at) if at else ("", "") for at in times), strict=True)
            yield ["date" if name == "time" else f"{name}_date", "", *days]
            yield [self._word(name), "", *clocks]
        else:
            yield [self._word(name), "", *(at and written(at) for at in times)]
