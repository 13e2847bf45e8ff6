"""debenture schema"""


def schema() -> None:
    """Print the firm file's JSON Schema, which lets an editor complete and check its keys."""
    from debenture.model.schema import schema_text

    print(schema_text(), end="")
