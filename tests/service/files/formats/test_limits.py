"""A small file that would expand without bound is refused."""

import io
import json
import re
import zipfile

import pytest

from tests.service.files.formats.test_workbooks import ISSUES, workbook

SHEET = "xl/worksheets/sheet2.xml"


def rewritten(part, change, method=zipfile.ZIP_DEFLATED):
    source = zipfile.ZipFile(io.BytesIO(workbook(Issues=ISSUES)))
    with zipfile.ZipFile(saved := io.BytesIO(), "w", method) as copy:
        for name in source.namelist():
            text = source.read(name).decode()
            copy.writestr(name, change(text) if name == part else text)
    return saved.getvalue()


def with_rows(rows, **options):
    return rewritten(
        SHEET, lambda xml: xml.replace("</sheetData>", f"{rows}</sheetData>"), **options
    )


def one_sheet_many_times():
    source = zipfile.ZipFile(io.BytesIO(with_rows("<row/>" * 100_000)))
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as copy:
        for name in source.namelist():
            copy.writestr(
                name, re.sub(rb"(<sheet [^>]*Issues[^>]*>)", rb"\1" * 99, source.read(name))
            )
    return saved.getvalue()


ITEM = "<item><key>A-1</key>{}</item>"
BOMBS = {
    "a far row": (lambda: with_rows('<row r="4000000000"><c><v>1</v></c></row>'), "1,048,576"),
    "a far column": (lambda: with_rows('<row><c r="XFD9"><v>1</v></c></row>' * 10_000), "cells"),
    "empty cells": (lambda: with_rows(f"<row>{'<c/>' * 1_000_000}</row>"), "XML elements"),
    "padding": (lambda: with_rows(" " * 50_000_000), "bytes"),
    "one sheet many times": (one_sheet_many_times, "XML elements"),
    "bzip2 inside": (lambda: with_rows("", method=zipfile.ZIP_BZIP2), "not a readable workbook"),
    "entities": (lambda: rewritten(SHEET, lambda xml: f"<!DOCTYPE a []>{xml}"), "DOCTYPE"),
    "components": (
        lambda: f"<rss><channel>{ITEM.format('<component>a</component>' * 2000)}</channel></rss>",
        "over 1,000 values",
    ),
    "a tag for each issue": (
        lambda: f"<a>{''.join(f'<b><t{n}>2024-01-01</t{n}></b>' for n in range(3000))}</a>",
        "cells",
    ),
    "a key for each row": (
        lambda: json.dumps([{"period": n, "failures": 1, f"k{n}": 1} for n in range(3000)]),
        "cells",
    ),
    "short rows": (lambda: f"created{',component' * 3000}" + "\n2024-01-01" * 3000, "cells"),
    "columns": (lambda: f"created{',' * 20_000}x\n2024-01-01", "the limit is 16,384"),
    "xz": (lambda: b"\xfd7zXZ\0", "compressed"),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", BOMBS)
def test_it_is_refused_by_its_limit(kind, refusal):
    content, limit = BOMBS[kind]
    assert limit in refusal(content())
