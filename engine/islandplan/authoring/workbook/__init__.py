"""A scenario as one workbook, for those who would rather edit it in a spreadsheet; and back."""
