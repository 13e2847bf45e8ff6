"""One reader for all tables, and a typed reader on top of it for each kind of market file.

`options` is light. The other modules load polars, so import them where they are used.
"""
