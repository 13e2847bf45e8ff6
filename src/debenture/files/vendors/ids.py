"""The codes by which vendors know a firm. Two tables are linked only by codes of one kind."""

import re
from collections.abc import Mapping

from debenture.files.tables import names

# These outlast a change of ticker or name. The first that a table has tells its firms apart.
LASTING = {
    "PERMNO": "permno",
    "gvkey": "gvkey",
    "CIK": "cik",
    "Datastream code": "dscd",
    "stock code": "stkcd tscode sinfowindcode windcode 股票代码 证券代码 代码",
}
_KINDS = {
    **LASTING,
    "PERMNO": "permno lpermno",
    "PERMCO": "permco lpermco",
    "CUSIP": "cusip",
    "ticker": "ticker tic symbol",
}


def id_columns(places: Mapping[str, int], kinds: Mapping[str, str] = _KINDS) -> dict[str, int]:
    """`places` are the columns by their plain headings."""
    return {
        kind: places[name]
        for kind, headings in kinds.items()
        for name in reversed(headings.split())
        if name in places
    }


def id_key(code: str, kind: str = "") -> str:
    """Without what exports add or lose: leading zeros, an exchange, a CUSIP's check digit."""
    if kind == "CUSIP":
        return names.folded(code)[:8]
    number = re.fullmatch(r"(?i)['=\"]*(?:s[hz]\.?)?0*(\d+)(?:\.(?:0|s[hzs]|bj))?\"?", code)
    return number[1] if number else names.folded(code)
