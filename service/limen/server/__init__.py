"""A coordinator: the HTTP interface, the page and the report, over one store."""
