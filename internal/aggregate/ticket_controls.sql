SELECT *, cityHash64(ticket) AS ticket_hash, arrayPopFront(tickets) AS other_tickets
FROM changed_controls
