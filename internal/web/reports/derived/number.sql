-- A ticket's number as a passenger reads it out: without its org, case, spaces, hyphens and leading zeros.
t -> trimLeft(replaceAll(replaceAll(upper(substringIndex(t, ':', -1)), '-', ''), ' ', ''), '0') AS number_of;
t -> toUInt32(cityHash64(number_of(t))) AS number_hash_of;
