// Statements to start from, written for the stream and the part of the map that are shown.
import { sqlName } from './format.js';
import { boxSQL, pointSQL } from './sketch.js';

/** @import { View } from './view.js' */

/** Quotes a name only where it might need that. @param {string} name */
export const plainName = name => name === 'positions' ? name : sqlName(name);

/** @param {string} stream @param {View} view @returns {Record<string, string>} by title */
export function examples(stream, view) {
  const from = plainName(stream), reach = Math.min(view.width, view.height) / view.scale / 8;
  const box = boxSQL(view, [view.x - reach, view.y - reach, view.x + reach, view.y + reach]), point = pointSQL(view, [view.x, view.y]);
  return {
    'Count by type': `SELECT type, COUNT(*) AS objects\nFROM ${from}\nGROUP BY type ORDER BY objects DESC`,
    'The five nearest': `SELECT id, ROUND(DISTANCE(${point})) AS away\nFROM ${from} ORDER BY away LIMIT 5`,
    'Enters and exits': `CREATE OR REPLACE QUERY visits AS SELECT id FROM ${from}\nWHERE INSIDE(${box})\nEMIT CHANGES`,
    'Counts in windows': `CREATE OR REPLACE QUERY activity AS\nSELECT type, COUNT(DISTINCT id) AS objects FROM ${from}\nGROUP BY type, TUMBLE('5s')`,
    'Close pairs': `SELECT a.id, b.id FROM ${from} a\nJOIN ${from} b ON DISTANCE(a, b) <= 10\nWHERE a.id < b.id LIMIT 20`,
    'Who is about to arrive': `SELECT id FROM ${from}\nWHERE WILL_BE_INSIDE(${box}, '0s', '10s')\n  AND NOT INSIDE(${box})`,
    'A minute ago': `SELECT APPROX_COUNT(*) AS n FROM ${from}\nAS OF NOW() - INTERVAL '1m'\nWHERE INSIDE(${box})`,
    'A forecast': `SELECT APPROX_COUNT(*) AS n FROM ${from}\nAS OF NOW() + INTERVAL '30s'\nWHERE INSIDE(${box})`,
    'Send a position': `INSERT INTO ${from} (id, ${view.planar ? 'x, y' : 'lon, lat'}, type)\nVALUES ('me', ${point.slice('POINT('.length, -1)}, 'visitor')`,
    'What is defined': 'SHOW STREAMS; SHOW REGIONS; SHOW QUERIES',
  };
}
