"""What every layer shares: the scan, the pattern and the report, with options, findings, units and refusals."""
