-- A control while a block list names the ticket. Close to the block, it rests on the terminal's clock.
SELECT 'listed' AS kind, ticket AS subject, event, map('blocked_at', time_text(blocked_at)) AS facts, price_cents, 1 AS loss_key,
    if(seconds_between(blocked_at, time) <= {block_grace:Int64}, [witness], []) AS witnesses
FROM blocked_controls
WHERE seconds_between(blocked_at, time) > {clock_tolerance:Int64}
