SELECT load_id, stop, place_id, opens_at, closes_at, dock_hours, listed FROM load_stops()
