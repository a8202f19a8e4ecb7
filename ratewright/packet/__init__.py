"""The workbook and the memorandum, rendered from the exhibits."""
