SELECT origin.place AS origin, destination.place AS destination, miles, hours
FROM newest('stored.distance_records')
JOIN stored.places AS origin ON origin.place_id = origin_id
JOIN stored.places AS destination ON destination.place_id = destination_id
ORDER BY ALL
