"""Any CSV, workbook, JSON or zip as people save it, in and out. It knows nothing of the market."""
