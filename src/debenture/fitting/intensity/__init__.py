"""Wong and Hodges' hazard rate, from a history of CDS spreads and share prices."""
