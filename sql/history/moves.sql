-- Moves that had departed. Looking back past $since keeps the shares of an order that spans it.
SELECT
    move_id, truck_id, status, load_id, origin_id, destination_id,
    depart_at, arrive_at, miles, revenue, cost, equipment
FROM moves_between($orders_since, $known_at)
WHERE depart_at >= $since
