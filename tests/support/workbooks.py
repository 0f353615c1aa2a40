"""Workbooks in each format, from the rows of each sheet."""

import io
from datetime import date, datetime, time

import openpyxl
import xlwt
from odf import opendocument, table, text


def xlsx(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return _saved(book)


def xls(**sheets):
    book = xlwt.Workbook()
    forms = {datetime: "yyyy-mm-dd hh:mm", date: "yyyy-mm-dd", time: "hh:mm"}
    styles = {kind: xlwt.easyxf(num_format_str=form) for kind, form in forms.items()}
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        for down, row in enumerate(rows):
            for across, value in enumerate(row):
                if value is not None:
                    sheet.write(down, across, value, styles.get(type(value), xlwt.Style.default_style))
    return _saved(book)


def ods(**sheets):
    book = opendocument.OpenDocumentSpreadsheet()
    for title, rows in sheets.items():
        book.spreadsheet.addElement(sheet := table.Table(name=title))
        for row in rows:
            sheet.addElement(line := table.TableRow())
            for value in row:
                line.addElement(_ods_cell(value))
    return _saved(book)


WRITERS = {"xlsx": xlsx, "xls": xls, "ods": ods}


def _ods_cell(value):
    if isinstance(value, date):
        return table.TableCell(valuetype="date", datevalue=value.isoformat())
    if isinstance(value, time):
        return table.TableCell(valuetype="time", timevalue=f"PT{value:%HH%MM%SS}")
    if not isinstance(value, str):
        return table.TableCell() if value is None else table.TableCell(valuetype="float", value=value)
    cell = table.TableCell(valuetype="string")
    cell.addElement(text.P(text=value))
    return cell


def _saved(book):
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()
