-- Issuances and returns are sorted by ticket, so their minutes alone would read a whole month.
-- Those of an erased ticket keep their id, but lie under an alias.
AND indexHint(startsWith(ticket, 'erased:') OR ticket IN (SELECT unhex(arrayJoin(splitByChar(',', '%s')))))
