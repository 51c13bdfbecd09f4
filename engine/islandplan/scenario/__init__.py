"""From a package's folder to a System. Only reads; `reading.py` lists the steps."""
