SELECT source, sum(d.received) AS received, sum(d.stored) AS stored, sum(d.duplicate) AS duplicate, sum(d.rejected) AS rejected,
    max(d.last_received_at) AS last_received_at, source AS sort_key
FROM visible_deliveries AS d
GROUP BY source
