"""debenture fit"""

from cyclopts import App

fit = App(name="fit", help="A firm file, from market data.")
