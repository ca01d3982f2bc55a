-- docs/state.md describes what users may rely on. `at`, `began` and `ended` are Unix seconds.
BEGIN IMMEDIATE;

CREATE TABLE IF NOT EXISTS cameras (
    id INTEGER PRIMARY KEY, identity TEXT NOT NULL UNIQUE, name TEXT NOT NULL, source TEXT NOT NULL
);

-- `closing` is the message that ends its visits, should it be killed. `clips` is their folder.
-- `footage` is a file's start, fingerprint and source.
CREATE TABLE IF NOT EXISTS runs (
    id INTEGER PRIMARY KEY, token TEXT NOT NULL UNIQUE, camera INTEGER NOT NULL REFERENCES cameras,
    began REAL NOT NULL, clips BLOB, footage TEXT, closing BLOB
);
CREATE INDEX IF NOT EXISTS runs_by_camera ON runs (camera);

-- Each as it was last. A camera with no zone or line has one with no name, for its whole picture.
CREATE TABLE IF NOT EXISTS regions (
    id INTEGER PRIMARY KEY, camera INTEGER NOT NULL REFERENCES cameras, identity TEXT NOT NULL,
    kind TEXT NOT NULL, name TEXT NOT NULL, points TEXT NOT NULL,
    is_turned INTEGER NOT NULL, is_current INTEGER NOT NULL
);

-- `side` marks what is counted. For a crossing it is 1 if that was `in` as the line first pointed.
CREATE TABLE IF NOT EXISTS events (
    run INTEGER NOT NULL REFERENCES runs, number INTEGER NOT NULL, key TEXT NOT NULL,
    at REAL NOT NULL, time REAL NOT NULL, frame INTEGER NOT NULL, pts REAL NOT NULL,
    kind TEXT NOT NULL, target INTEGER NOT NULL, label TEXT NOT NULL, x REAL, y REAL, w REAL, h REAL,
    region INTEGER REFERENCES regions, name TEXT, direction TEXT, seconds REAL, speed REAL, clip TEXT,
    is_notable INTEGER NOT NULL, side INTEGER, stay REAL,
    PRIMARY KEY (run, number)
) WITHOUT ROWID;
CREATE INDEX IF NOT EXISTS counted ON events (region, label, at, side, speed, stay) WHERE side NOT NULL;

-- What is counted in each hour of UTC, so that a report need not read every event. See tallies.py.
CREATE TABLE IF NOT EXISTS hours (
    region INTEGER NOT NULL, label TEXT NOT NULL, began INTEGER NOT NULL,
    count INTEGER NOT NULL, forth INTEGER NOT NULL, amounts BLOB NOT NULL,
    PRIMARY KEY (region, label, began)
) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS changes (region INTEGER, label TEXT, at REAL);
CREATE TRIGGER IF NOT EXISTS added AFTER INSERT ON events WHEN new.side NOT NULL
    BEGIN INSERT INTO changes VALUES (new.region, new.label, new.at); END;
CREATE TRIGGER IF NOT EXISTS deleted AFTER DELETE ON events WHEN old.side NOT NULL
    BEGIN INSERT INTO changes VALUES (old.region, old.label, old.at); END;
CREATE TRIGGER IF NOT EXISTS changed AFTER UPDATE OF at, stay ON events WHEN old.side NOT NULL
    BEGIN INSERT INTO changes VALUES (old.region, old.label, old.at), (new.region, new.label, new.at); END;

-- A stretch lasts a day at most, so that those of a period are found by when they began.
CREATE TABLE IF NOT EXISTS watched (
    region INTEGER NOT NULL REFERENCES regions, began REAL NOT NULL, run INTEGER NOT NULL REFERENCES runs,
    ended REAL NOT NULL, first_pts REAL NOT NULL, last_pts REAL NOT NULL,
    PRIMARY KEY (region, began, run)
) WITHOUT ROWID;

-- So does a fault.
CREATE TABLE IF NOT EXISTS faults (
    camera INTEGER NOT NULL REFERENCES cameras, began REAL NOT NULL, node TEXT NOT NULL,
    ended REAL NOT NULL, reason TEXT NOT NULL,
    PRIMARY KEY (camera, began, node)
) WITHOUT ROWID;

-- One target, from its first notable event, which `run` and `number` name. `passes` is JSON.
CREATE TABLE IF NOT EXISTS visits (
    camera INTEGER NOT NULL REFERENCES cameras, at REAL NOT NULL,
    run INTEGER NOT NULL, number INTEGER NOT NULL, pts REAL NOT NULL, seconds REAL NOT NULL,
    target INTEGER NOT NULL, label TEXT NOT NULL, passes TEXT NOT NULL, is_open INTEGER NOT NULL,
    PRIMARY KEY (camera, at, run, number)
) WITHOUT ROWID;
CREATE INDEX IF NOT EXISTS open_visits ON visits (run, target) WHERE is_open;

CREATE TABLE IF NOT EXISTS portraits (
    run INTEGER NOT NULL, number INTEGER NOT NULL, jpeg BLOB NOT NULL, PRIMARY KEY (run, number)
);

-- The events that name each clip, for when it is deleted.
CREATE TABLE IF NOT EXISTS clips (
    camera INTEGER NOT NULL REFERENCES cameras, name TEXT NOT NULL, run INTEGER NOT NULL REFERENCES runs,
    first INTEGER NOT NULL, last INTEGER NOT NULL,
    PRIMARY KEY (camera, name, run)
) WITHOUT ROWID;

CREATE TABLE IF NOT EXISTS snapshots (
    id INTEGER PRIMARY KEY, camera INTEGER NOT NULL REFERENCES cameras, run INTEGER NOT NULL REFERENCES runs,
    frame INTEGER NOT NULL, jpeg BLOB NOT NULL, UNIQUE (camera, run, frame)
);

CREATE TABLE IF NOT EXISTS cursors (
    run INTEGER NOT NULL REFERENCES runs, reader TEXT NOT NULL, number INTEGER NOT NULL,
    PRIMARY KEY (run, reader)
) WITHOUT ROWID;
