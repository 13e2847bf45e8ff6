"""The files that the manual's commands name, made up from seeded numbers."""

from pathlib import Path

import numpy as np

import debenture

_DAYS = np.busday_offset("2022-01-03", np.arange(620))
_RNG = np.random.default_rng(0)
_PRICES = 40 * np.exp(_RNG.normal(0, 0.02, len(_DAYS)).cumsum())


def _rates():
    rates = [4.0]
    for shock in _RNG.normal(0, 0.05, len(_DAYS) - 1):
        rates.append(rates[-1] + 0.02 * (4 - rates[-1]) + shock)
    return np.round(rates, 2)


def _table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


def _panel(name, scale):
    rows = len(_DAYS)
    return _table(
        "date,firm,equity,debt,rate",
        _DAYS,
        [name] * rows,
        scale * _PRICES,
        [900] * rows,
        [0.04] * rows,
    )


def _history():
    rng, firms = np.random.default_rng(1), 1500
    risk = rng.normal(-4.5, 1, (firms, 1)) + rng.normal(0, 0.6, (firms, 6))
    chances = 1 / (1 + np.exp(-risk))
    fails = rng.random(risk.shape) < chances
    years = np.where(fails.any(axis=1), (2016 + fails.argmax(axis=1)).astype(str), "")
    return _table(
        "firm,year,pd_1y,old_pd,default_year",
        np.repeat(range(firms), 6),
        np.tile(range(2015, 2021), firms),
        chances.ravel().round(5),
        np.repeat(chances[:, 0] / 2, 6).round(5),
        np.repeat(years, 6),
    )


def _balance_sheets():
    rng, firms = np.random.default_rng(2), 600
    leverage = rng.normal(0, 1, (firms, 1)) + rng.normal(0, 0.3, (firms, 2))
    fails = rng.random(leverage.shape) < 1 / (1 + np.exp(3.5 - leverage))
    years = np.where(fails.any(axis=1), (2020 + fails.argmax(axis=1)).astype(str), "")
    return _table(
        "firm,year,equity,liabilities,default_year",
        np.repeat(range(firms), 2),
        np.tile([2019, 2020], firms),
        (1000 * np.exp(-leverage)).ravel().round(),
        [1000] * leverage.size,
        np.repeat(years, 2),
    )


def _share_prices():
    rng = np.random.default_rng(3)
    moves = rng.normal(0, 0.015, (len(_DAYS), 4)) + rng.normal(0, 0.008, (len(_DAYS), 1))
    moves += rng.normal(0, 0.006, (len(_DAYS), 2)).repeat(2, axis=1)
    return _table("date,Alpha,Anvil,Beta,Bazaar", _DAYS, *(40 * np.exp(moves.cumsum(axis=0))).T)


def _spreads():
    rng, logs = np.random.default_rng(4), [0.0]
    for move in np.diff(np.log(_PRICES)):
        logs.append(0.99 * logs[-1] - 0.5 * move + rng.normal(0, 0.02))
    return _table("date,price,cds", _DAYS, _PRICES.round(2), (150 * np.exp(logs)).round(2))


_BILLS = _table("DATE,DGS3MO", _DAYS, _rates())
_FIRMS = (
    "firm,sector,equity,equity_volatility,debt,rate,exposure\n"
    "Alpha,steel,300,0.45,900,0.04,10\nBeta,retail,800,0.3,500,0.04,25\n"
)
_TEXTS = {
    "prices.csv": _table("Date,Close", _DAYS, _PRICES.round(2)),
    "values.csv": _table("date,equity", _DAYS, (100 * _PRICES).round()),
    "balance-sheets.csv": "date,debt\n2021-09-30,3000\n2022-09-30,3100\n2023-09-30,3300\n",
    "spreads.csv": _spreads(),
    "bills.csv": _BILLS,
    "DGS3MO.csv": _BILLS,
    "treasury.csv": "Date,1 Mo,1 Yr,5 Yr,10 Yr,30 Yr\n2024-05-03,5.2,5.0,4.4,4.4,4.6\n",
    "sofr.csv": "date,1y,2y,5y,10y\n2024-05-03,5.13,4.71,4.25,4.13\n",
    "quotes.csv": "date,1y,3y,5y,10y\n2024-05-03,30bp,90bp,150bp,220bp\n",
    "bonds.csv": "date,issuer,coupon,maturity,mid\n2024-05-03,ACME,4%,2027-05-15,96.9\n"
    "2024-05-03,ACME,5%,2030-11-15,98.6\n2024-05-03,ACME,5.5%,2034-05-15,99.8\n",
    "sheet.csv": "date,isin,issuer,coupon,maturity,price,callable\n"
    "2025-03-20,XS0000000017,ACME,4%,2028-05-15,97.5,no\n"
    "2025-03-20,XS0000000025,ACME,7.5%,2032-05-15,104.2,yes\n",
    "calls.csv": "isin,call_date,call_price\n"
    "XS0000000025,2027-05-15,103.75\nXS0000000025,2029-05-15,100\n",
    "holdings.csv": "Name,Sector,Price,Coupon (%),Maturity,Accrual Date\n"
    'ACME INC,Energy,98.6,5,"Nov 15, 2030","Nov 15, 2020"\n',
    "defaults.csv": "rating,1,2,3,5,10\nBB,0.7%,2.2%,4%,8%,14%\nB,4%,9%,13%,19%,27%\n",
    "loans.csv": "firm,sector,rating,exposure\nAlpha,steel,BB+,10\nBeta,retail,B2,25\n",
    "firms.csv": _FIRMS,
    "shares.csv": _share_prices(),
    "sectors.csv": "firm,sector\nAlpha,steel\nAnvil,steel\nBeta,retail\nBazaar,retail\n",
    "links.csv": "firm,counterparty,jump\nBeta,Alpha,50%\n",
    "forecasts.csv": _history(),
    "history.csv": _balance_sheets(),
    "book.csv": _FIRMS,
    "prices/alpha.csv": _panel("Alpha", 10),
    "prices/beta.csv": _panel("Beta", 30),
}


def write_all(folder: Path):
    (folder / "prices").mkdir()
    for name, text in _TEXTS.items():
        (folder / name).write_text(text)
    debenture.save(debenture.example("black-cox"), folder / "model.toml")
