"""From text, spreadsheets and MATLAB files to columns with meanings and units."""
