"""Reading the files that people save: documents, tables and workbooks; and writing the export."""
