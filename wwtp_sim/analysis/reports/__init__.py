"""Tables and plots as plain data, and as self-contained HTML, CSV and XLSX files."""
