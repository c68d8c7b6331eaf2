"""How answers are shown: their wording, tables, figures and warnings."""
