"""What all methods share.

`prepared` readies the readings once, before any method: it aims the probe (`pointing`), selects the points (`selection`) and
balances the channels (`channels`, `balance`). `response` has the shared parts of a `Response`. `convention` and `scale` look
for a wrong time convention and a wrong length unit.
"""
