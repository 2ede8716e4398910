BEGIN TRANSACTION;
CREATE TABLE entries (
    kind TEXT NOT NULL, key TEXT NOT NULL, state TEXT NOT NULL, body TEXT NOT NULL,
    UNIQUE (kind, key)
);
INSERT INTO "entries" VALUES('robot','r0','','{"robot":"r0","route":["0,5","0,6","0,7"],"stray_at":null,"points":[[5.0,0.0],[6.0,0.0],[7.0,0.0]]}');
INSERT INTO "entries" VALUES('task','delivered','done','{"id":"delivered","priority":0,"only_robot":null,"submitted":0.0,"state":"done","robot":"r0","turn":2,"note":"","steps":[{"kind":"pick","node":"0,0"},{"kind":"drop","node":"0,1"}],"steps_done":2,"released":false,"failures":0}');
INSERT INTO "entries" VALUES('task','withdrawn','cancelled','{"id":"withdrawn","priority":0,"only_robot":null,"submitted":1.5,"state":"cancelled","robot":null,"turn":0,"note":"","steps":[{"kind":"pick","node":"0,0"},{"kind":"drop","node":"0,1"}],"steps_done":0,"released":false,"failures":0}');
INSERT INTO "entries" VALUES('closure','(''1,5'', None, None)','','{"node":"1,5","to":null,"robot":null}');
INSERT INTO "entries" VALUES('closure','(''2,1'', ''2,2'', ''r0'')','','{"node":"2,1","to":"2,2","robot":"r0"}');
INSERT INTO "entries" VALUES('task','carried','started','{"id":"carried","priority":0,"only_robot":null,"submitted":1.5,"state":"started","robot":"r0","turn":1,"note":"","steps":[{"kind":"pick","node":"0,2"},{"kind":"drop","node":"0,11"}],"steps_done":1,"released":false,"failures":0}');
INSERT INTO "entries" VALUES('task','next','waiting','{"id":"next","priority":3,"only_robot":"r0","submitted":6.0,"state":"waiting","robot":null,"turn":0,"note":"","steps":[{"kind":"pick","node":"2,0"},{"kind":"drop","node":"2,3"}],"steps_done":0,"released":false,"failures":0}');
INSERT INTO "entries" VALUES('floor','paused','','true');
INSERT INTO "entries" VALUES('floor','started','','true');
INSERT INTO "entries" VALUES('checksum','','','28745875890');
INSERT INTO "entries" VALUES('floor','log','','"run"');
CREATE TABLE events (seq INTEGER PRIMARY KEY, task TEXT, robot TEXT, body TEXT NOT NULL);
INSERT INTO "events" VALUES(1,NULL,NULL,'{"time":30.0,"kind":"fleet.resumed","by":"wms"}');
INSERT INTO "events" VALUES(2,NULL,NULL,'{"time":30.0,"kind":"fleet.paused","by":"wms","reason":"a spill"}');
CREATE INDEX by_kind ON entries (kind);
CREATE INDEX by_state ON entries (kind, state);
CREATE INDEX by_task ON events (task) WHERE task IS NOT NULL;
CREATE INDEX by_robot ON events (robot) WHERE robot IS NOT NULL;
COMMIT;
PRAGMA application_id = 1463898692;
PRAGMA user_version = 3;
