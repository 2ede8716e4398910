PRAGMA application_id = 1464356683;
PRAGMA user_version = 1;
CREATE TABLE letters (number INTEGER PRIMARY KEY, since REAL, id TEXT, body BLOB);
CREATE TABLE place (seq INTEGER, log TEXT, time REAL);
INSERT INTO letters VALUES (7, 1800000000.5, 'evt_5ca1ab1e_7_1800000000250', CAST('{"type":"fleet.paused","timestamp":"2027-01-15T08:00:00.250000Z","data":{"seq":7,"time":1800000000.25,"kind":"fleet.paused","by":"ann"}}' AS BLOB));
INSERT INTO place VALUES (7, '5ca1ab1e', 1800000000.25);
