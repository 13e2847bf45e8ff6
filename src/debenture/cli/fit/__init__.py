"""debenture fit"""

from cyclopts import App

from debenture.cli.fit.equity import equity

fit = App(name="fit", help="A firm file, from market data.")
fit.command(equity)
