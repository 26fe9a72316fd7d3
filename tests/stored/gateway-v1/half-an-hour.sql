-- A database as the first release wrote it. Every later release must read it: never regenerate this.
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE hours (
    series TEXT NOT NULL,
    start_s INTEGER NOT NULL,
    amount REAL NOT NULL,
    covered_s REAL NOT NULL,
    PRIMARY KEY (series, start_s)
) WITHOUT ROWID;
INSERT INTO "hours" VALUES('measured/chiller',1749618000,11.0,3600.0);
INSERT INTO "hours" VALUES('measured/chiller',1749621600,7.0,1800.0);
INSERT INTO "hours" VALUES('measured/main',1749618000,40.0,3600.0);
INSERT INTO "hours" VALUES('measured/main',1749621600,20.0,1800.0);
CREATE TABLE records (name TEXT PRIMARY KEY, json TEXT NOT NULL) WITHOUT ROWID;
INSERT INTO "records" VALUES('point/chiller','{"kind":"level","last":[1749623400,16.0],"changed_s":1749623400,"booked_until_s":1749623400,"counter":null,"level":{"time_s":1749623400,"value":16.0}}');
INSERT INTO "records" VALUES('point/main','{"kind":"counter","last":[1749623400,1060.0],"changed_s":1749623400,"booked_until_s":1749623400,"counter":{"two_way":false,"last":[1749623400,1060.0],"moved_s":1749623400,"peak_kw":40.0,"held":[],"unbooked_kwh":0.0,"glitches":0,"resets":0,"rollovers":0,"jumps":0},"level":null}');
COMMIT;
