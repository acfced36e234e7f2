-- The city is 20 km wide, around downtown Austin. Its day lasts five minutes.
ALTER STREAM positions SET (tick = '2s', lateness = '1s');

CREATE REGION downtown AS CIRCLE(POINT(-97.74, 30.27), 2000);
CREATE REGION depot AS BOX(-97.800, 30.290, -97.780, 30.305);

CREATE REGIONS districts;
CREATE REGION districts.north AS 'POLYGON((-97.77 30.29, -97.716 30.29, -97.68 30.345, -97.81 30.345, -97.77 30.29))';
CREATE REGION districts.east AS 'POLYGON((-97.716 30.29, -97.716 30.244, -97.65 30.21, -97.65 30.325, -97.716 30.29))';
CREATE REGION districts.south AS 'POLYGON((-97.716 30.244, -97.77 30.244, -97.81 30.19, -97.68 30.19, -97.716 30.244))';
CREATE REGION districts.west AS 'POLYGON((-97.77 30.244, -97.77 30.29, -97.836 30.325, -97.836 30.21, -97.77 30.244))';
CREATE REGION districts.centre AS BOX(-97.77, 30.244, -97.716, 30.29);

-- Trucks that enter or leave the depot.
CREATE QUERY depot_trucks AS SELECT id, ROUND(speed * 3.6) AS kmh FROM positions
  WHERE type = 'truck' AND INSIDE(depot) EMIT CHANGES;

-- How many vehicles each district holds.
CREATE QUERY occupancy AS SELECT region, COUNT(*) AS vehicles FROM positions
  WHERE INSIDE(districts) GROUP BY region ORDER BY vehicles DESC EMIT EVERY '5s';

-- Taxis are rarer than vehicles downtown at midday but not at night, so this query's plan changes with the hour.
CREATE QUERY downtown_taxis AS SELECT COUNT(DISTINCT id) AS taxis, ROUND(AVG(speed) * 3.6) AS kmh FROM positions
  WHERE type = 'taxi' AND INSIDE(downtown) GROUP BY TUMBLE('10s');

-- A fence that follows one vehicle.
CREATE QUERY buses_near_v0 AS SELECT id FROM positions
  WHERE type = 'bus' AND INSIDE(CIRCLE(OBJECT('v0'), 300)) EMIT CHANGES;
