-- The plain twins of the shortcuts in definitions.sql: every rule judges every ticket, and a scan is a tuple.
true AS unscreened;
((ms, h) -> (toInt32(ms), bitShiftRight(h, 27))) AS scan_of;
(s -> s.1) AS millis_of_scan;
(s -> s.2) AS ticket_of_scan;
