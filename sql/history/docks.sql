-- The dock time last given for each place's name.
SELECT places.place, arg_max(dock_hours, record_id) AS dock_hours
FROM newest('stored.place_records')
JOIN stored.places ON name_key = replace(record_key, '|dock', '')
WHERE dock_hours IS NOT NULL
GROUP BY ALL
ORDER BY ALL
