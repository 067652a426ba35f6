-- Issuances and returns are sorted by ticket, so their minutes alone would read a whole month.
AND indexHint(ticket IN (SELECT unhex(arrayJoin(splitByChar(',', '%s')))))
