"""Finds the header and the rows in a file, however a spreadsheet saved it."""
