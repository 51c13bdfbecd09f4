"""The first sheets of a plan's workbook, in which a lender can work."""
