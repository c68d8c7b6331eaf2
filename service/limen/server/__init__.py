"""The HTTP interface, the page and the report, in front of a coordinator."""
