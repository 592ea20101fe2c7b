"""Files made in memory, for the reader's tests."""

import io
import struct
import zipfile

import bayespareto as bp
from bayespareto.notices import held_back


def read(content, **options):
    return bp.read(io.BytesIO(content if isinstance(content, bytes) else content.encode()), **options)


def heard(content, **options):
    """The data, and the text of each warning by its code."""
    with held_back() as notices:
        data = read(content, **options)
    return data, {notice.code: notice.text for notice in notices}


def table(delimiter=",", **columns):
    rows = [list(columns), *zip(*columns.values())]
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def zipped(parts):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def xlsx(rows, change=lambda sheet: None):
    import openpyxl

    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def xls(rows, change=lambda sheet: None):
    import xlwt

    book = xlwt.Workbook()
    sheet = book.add_sheet("Data", cell_overwrite_ok=True)
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            if cell is not None:
                sheet.write(i, j, cell)
    change(sheet)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def ods_row(*cells, attributes=""):
    """A cell that starts with "<" is written as it stands."""

    def element(cell):
        if isinstance(cell, str) and cell.startswith("<"):
            return cell
        kind = '"string"' if isinstance(cell, str) else f'"float" office:value="{cell}"'
        return f"<table:table-cell office:value-type={kind}><text:p>{cell}</text:p></table:table-cell>"

    return f"<table:table-row {attributes}>{''.join(map(element, cells))}</table:table-row>"


def ods(*rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    content = (
        f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="Data">'
        f"{''.join(rows)}</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


def xlsb(rows, hidden=(), stray=None):
    """The least that Excel's binary format needs. A cell of None is #DIV/0!; `stray` cells go by place."""

    def record(kind, body=b""):
        return bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + bytes([len(body)]) + body

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    placed = {i: dict(enumerate(row)) for i, row in enumerate(rows)}
    for (i, j), cell in (stray or {}).items():
        placed.setdefault(i, {})[j] = cell
    cells = b""
    for i, row in placed.items():
        cells += record(0, struct.pack("<IIHBBBI", i, 0, 300, 0, 16 if i in hidden else 0, 0, 0))
        for j, cell in row.items():
            place = struct.pack("<II", j, 0)
            if cell is None:
                cells += record(3, place + b"\x07")
            else:
                cells += (
                    record(6, place + text(cell))
                    if isinstance(cell, str)
                    else record(5, place + struct.pack("<d", cell))
                )
    extent = record(148, struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1))
    sheets = record(156, struct.pack("<II", 0, 1) + text("rId1") + text("Data"))
    relation = '<Relationships><Relationship Id="rId1" Target="worksheets/sheet1.bin"/></Relationships>'
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"
    book = f'<Relationship Id="r" Type="{kind}" Target="xl/workbook.bin"/>'
    return zipped(
        {
            "_rels/.rels": f"<Relationships>{book}</Relationships>",
            "xl/workbook.bin": record(131) + record(143) + sheets + record(144) + record(132),
            "xl/_rels/workbook.bin.rels": relation,
            "xl/worksheets/sheet1.bin": record(129)
            + extent
            + record(145)
            + cells
            + record(146)
            + record(130),
        }
    )
