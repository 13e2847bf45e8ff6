"""The papers that can be replicated. Each is a module, with its printed numbers in `printed`."""

NAMES = ("cao-wei", "huang-yildirim", "perrakis-zhong", "wong-hodges", "yu")
