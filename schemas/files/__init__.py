"""The one reader: any file that holds tables, as rows of cells."""
