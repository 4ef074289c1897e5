"""From the AST to the typed model: names, units, types and warnings. Calls and parts are expanded here."""

# Statements and expressions hold each other, so their modules do too. This is the order in which they load.
from relc.check import files  # noqa: F401
