"""Reading tables as programs, loggers and spreadsheets write them."""
