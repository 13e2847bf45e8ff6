"""debenture fit"""

from cyclopts import App

from debenture.cli.fit.defaults import defaults
from debenture.cli.fit.equity import equity
from debenture.cli.fit.quotes import bonds, cds
from debenture.cli.fit.rates import rates

fit = App(name="fit", help="A firm file, from market data.")
for command in (equity, cds, bonds, defaults, rates):
    fit.command(command)
