PRAGMA application_id = 1463898692;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE entries (
    kind TEXT NOT NULL, key TEXT NOT NULL, state TEXT NOT NULL, body TEXT NOT NULL,
    UNIQUE (kind, key)
);
INSERT INTO "entries" VALUES('robot','r0','','{"robot":"r0","route":["0,5","0,6","0,7"],"stray_at":null}');
INSERT INTO "entries" VALUES('task','delivered','done','{"id":"delivered","stops":[["pick","0,0"],["drop","0,1"]],"priority":0,"only_robot":null,"submitted":0.0,"state":"done","robot":"r0","stops_done":2,"turn":2,"stop_released":false,"note":""}');
INSERT INTO "entries" VALUES('task','withdrawn','cancelled','{"id":"withdrawn","stops":[["pick","0,0"],["drop","0,1"]],"priority":0,"only_robot":null,"submitted":1.5,"state":"cancelled","robot":null,"stops_done":0,"turn":0,"stop_released":false,"note":""}');
INSERT INTO "entries" VALUES('closure','(''1,5'', None, None)','','{"node":"1,5","to":null,"robot":null}');
INSERT INTO "entries" VALUES('closure','(''2,1'', ''2,2'', ''r0'')','','{"node":"2,1","to":"2,2","robot":"r0"}');
INSERT INTO "entries" VALUES('task','carried','started','{"id":"carried","stops":[["pick","0,2"],["drop","0,11"]],"priority":0,"only_robot":null,"submitted":1.5,"state":"started","robot":"r0","stops_done":1,"turn":1,"stop_released":false,"note":""}');
INSERT INTO "entries" VALUES('task','next','waiting','{"id":"next","stops":[["pick","2,0"],["drop","2,3"]],"priority":3,"only_robot":"r0","submitted":6.0,"state":"waiting","robot":null,"stops_done":0,"turn":0,"stop_released":false,"note":""}');
INSERT INTO "entries" VALUES('floor','paused','','true');
INSERT INTO "entries" VALUES('floor','started','','true');
CREATE INDEX by_kind ON entries (kind);
CREATE INDEX by_state ON entries (kind, state);
COMMIT;
