SELECT ticket_hash, claim FROM month_standings WHERE standing = 'missing'
