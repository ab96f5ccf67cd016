-- A collector's database as format 1 wrote it. Never edit this: later formats must still open it.
BEGIN TRANSACTION;
CREATE TABLE corrections (stream INTEGER, first_seq BIGINT, last_seq BIGINT, seq BIGINT, seconds FLOAT, clock_unsure INTEGER, PRIMARY KEY (stream, first_seq));
CREATE TABLE dropped (stream INTEGER, first_seq BIGINT, last_seq BIGINT, PRIMARY KEY (stream, last_seq));
CREATE TABLE edgetrack_format (version INTEGER, id TEXT, PRIMARY KEY (version));
INSERT INTO "edgetrack_format" VALUES(1,'d41f9660aad9');
CREATE TABLE node_states (node TEXT, status TEXT, heard FLOAT, health TEXT, online_since TEXT, PRIMARY KEY (node));
INSERT INTO "node_states" VALUES('gate',NULL,1772438400.0,NULL,'{}');
CREATE TABLE places (number INTEGER, PRIMARY KEY (number));
CREATE TABLE rejected (digest TEXT, received FLOAT, topic TEXT, reason TEXT, payload TEXT, PRIMARY KEY (digest));
CREATE TABLE runs (stream INTEGER, series INTEGER, first_seq BIGINT, last_seq BIGINT, began FLOAT, ended FLOAT, in_before BIGINT, out_before BIGINT, in_after BIGINT, out_after BIGINT, PRIMARY KEY (stream, series, first_seq)) WITHOUT ROWID;
INSERT INTO "runs" VALUES(1,0,0,3,1772438460.0,1772438580.0,-1,0,3,0);
INSERT INTO "runs" VALUES(1,1,1,3,1772438460.0,1772438580.0,0,0,2,0);
CREATE TABLE series (id INTEGER, kind TEXT, node TEXT, camera TEXT, name TEXT, label TEXT, PRIMARY KEY (id));
INSERT INTO "series" VALUES(1,'line','gate','door','entry','');
CREATE TABLE spans (series INTEGER, stream INTEGER, start FLOAT, stop FLOAT, seq BIGINT, unreliable INTEGER, clock_unsure INTEGER, simulated INTEGER, PRIMARY KEY (series, stream, start)) WITHOUT ROWID;
INSERT INTO "spans" VALUES(1,1,1772438460.0,1772438580.0,3,0,0,0);
CREATE TABLE stored_events (stream INTEGER, seq BIGINT, v INTEGER, type TEXT, time FLOAT, payload TEXT, PRIMARY KEY (stream, seq));
INSERT INTO "stored_events" VALUES(1,1,1,'crossing',1772438460.0,'{"type": "crossing", "v": 1, "node": "gate", "camera": "door", "stream": "a1", "seq": 1, "time": 1772438460.0, "line": "entry", "direction": "in", "totals": {"in": 1, "out": 0}}');
INSERT INTO "stored_events" VALUES(1,2,1,'crossing',1772438520.0,'{"type": "crossing", "v": 1, "node": "gate", "camera": "door", "stream": "a1", "seq": 2, "time": 1772438520.0, "line": "entry", "direction": "in", "totals": {"in": 2, "out": 0}}');
INSERT INTO "stored_events" VALUES(1,3,1,'coverage',1772438580.0,'{"type": "coverage", "v": 1, "node": "gate", "camera": "door", "stream": "a1", "seq": 3, "time": 1772438580.0, "start": 1772438460.0, "lines": ["entry"], "totals": {"entry": {"in": 2, "out": 0}}}');
CREATE TABLE streams (id INTEGER, node TEXT, stream TEXT, PRIMARY KEY (id));
INSERT INTO "streams" VALUES(1,'gate','a1');
CREATE TABLE sums (length INTEGER, start BIGINT, series INTEGER, first BIGINT, second BIGINT, peak BIGINT, present BIGINT, PRIMARY KEY (length, start, series)) WITHOUT ROWID;
INSERT INTO "sums" VALUES(900,1772438400,1,2,0,0,0);
INSERT INTO "sums" VALUES(3600,1772438400,1,2,0,0,0);
CREATE INDEX stored_events_by_time ON stored_events (time);
CREATE INDEX rejected_by_time ON rejected (received);
CREATE VIEW true_runs AS 
            SELECT stream, series, first_seq, last_seq, in_before, out_before, in_after, out_after,
                began + coalesce((SELECT c.seconds FROM corrections c WHERE c.stream = r.stream AND c.first_seq <= r.first_seq AND c.last_seq >= r.first_seq ORDER BY c.first_seq DESC LIMIT 1), 0) AS began,
                lag(ended + coalesce((SELECT c.seconds FROM corrections c WHERE c.stream = r.stream AND c.first_seq <= r.last_seq AND c.last_seq >= r.last_seq ORDER BY c.first_seq DESC LIMIT 1), 0)) OVER earlier AS previous_time,
                lag(last_seq) OVER earlier AS previous_seq,
                lag(in_after) OVER earlier AS previous_in, lag(out_after) OVER earlier AS previous_out
            FROM runs r WINDOW earlier AS (PARTITION BY stream, series ORDER BY first_seq);
CREATE VIEW true_spans AS 
            SELECT series, unreliable, simulated,
                start + coalesce((SELECT c.seconds FROM corrections c WHERE c.stream = s.stream AND c.first_seq <= s.seq AND c.last_seq >= s.seq ORDER BY c.first_seq DESC LIMIT 1), 0) AS start,
                stop + coalesce((SELECT c.seconds FROM corrections c WHERE c.stream = s.stream AND c.first_seq <= s.seq AND c.last_seq >= s.seq ORDER BY c.first_seq DESC LIMIT 1), 0) AS stop,
                coalesce((SELECT c.clock_unsure FROM corrections c WHERE c.stream = s.stream AND c.first_seq <= s.seq AND c.last_seq >= s.seq ORDER BY c.first_seq DESC LIMIT 1), clock_unsure) AS clock_unsure
            FROM spans s;
CREATE VIEW jumps AS 
            SELECT *, CASE WHEN count_in + count_out < first_seq - coalesce(previous_seq, 0) AND EXISTS (
                    SELECT 1 FROM runs w WHERE w.stream = j.stream AND w.series = 0
                    AND w.first_seq > coalesce(j.previous_seq, 0) AND w.first_seq <= j.first_seq
                ) AND (previous_seq IS NOT NULL OR EXISTS (
                    SELECT 1 FROM runs w WHERE w.stream = j.stream AND w.series = 0 AND w.first_seq = 0
                )) THEN 1 ELSE 0 END AS is_loss
            FROM (
                SELECT stream, series, first_seq, previous_seq, coalesce(previous_time, began) AS since, began AS time,
                    in_before - CASE WHEN in_before >= previous_in AND out_before >= previous_out
                        THEN previous_in ELSE 0 END AS count_in,
                    out_before - CASE WHEN in_before >= previous_in AND out_before >= previous_out
                        THEN previous_out ELSE 0 END AS count_out
                FROM true_runs WHERE series > 0
            ) j WHERE count_in + count_out > 0;
CREATE VIEW events AS 
            SELECT e.time, s.node, s.stream, e.seq, e.v, e.type, e.payload
            FROM stored_events e JOIN streams s ON s.id = e.stream;
CREATE VIEW crossings AS 
            SELECT time, node, json_extract(payload, '$.camera') AS camera, json_extract(payload, '$.line') AS line, json_extract(payload, '$.direction') AS direction,
                json_extract(payload, '$.label') AS class, json_extract(payload, '$.speed') AS speed, json_extract(payload, '$.wrong_way') AS wrong_way,
                stream, seq
            FROM events WHERE type = 'crossing' AND v <= 1;
CREATE VIEW recovered AS 
            SELECT j.since, j.time, s.node, s.camera, s.name AS line, j.count_in, j.count_out
            FROM jumps j JOIN series s ON s.id = j.series WHERE j.is_loss = 1;
CREATE VIEW counts AS 
            SELECT q.start AS time, s.node, s.camera, s.name AS line, s.label AS class,
                q.first AS count_in, q.second AS count_out
            FROM sums q JOIN series s ON s.id = q.series WHERE q.length = 900 AND s.kind = 'line'
            UNION ALL
            SELECT CAST((time) AS BIGINT) / 900 * 900, node, camera, line, '', count_in, count_out
            FROM recovered;
CREATE VIEW coverage AS 
            SELECT t.start, t.stop, s.node, s.camera, s.kind, s.name, t.unreliable, t.clock_unsure, t.simulated
            FROM true_spans t JOIN series s ON s.id = t.series;
CREATE VIEW gaps AS 
            SELECT r.previous_time AS since, r.began AS time, s.node, s.stream,
                r.previous_seq + 1 AS first_seq, r.first_seq - 1 AS last_seq,
                CASE WHEN EXISTS (
                    SELECT 1 FROM dropped d WHERE d.stream = r.stream
                    AND d.last_seq > r.previous_seq AND d.first_seq < r.first_seq
                ) THEN 'box' ELSE 'broker' END AS lost_by
            FROM true_runs r JOIN streams s ON s.id = r.stream WHERE r.series = 0 AND r.previous_seq IS NOT NULL;
CREATE VIEW nodes AS 
            SELECT node, status, heard AS last_heard, json_extract(health, '$.version') AS version, json_extract(health, '$.backlog') AS backlog, health
            FROM node_states;
COMMIT;
