// The header: which stream is shown, and how it is doing.
import { messageOf, select } from './api.js';
import { find, part } from './dom.js';
import { count } from './format.js';
import { poll } from './poll.js';

/** @import { Row } from './api.js' */

export class Streams {
  name = '';
  planar = false;
  /** The stream's clock, in ms. @type {number | null} */
  now = null;
  /** Whether any stream is split into partitions. */
  partitioned = false;
  /** @type {{at: number, accepted: number}[]} */
  #readings = [];
  #menu = find('stream', HTMLSelectElement);
  #changed;

  /** @param {() => void} changed is called when another stream is shown */
  constructor(changed) {
    this.#changed = changed;
    this.refresh = poll(1000, () => this.#load(), error => tell(messageOf(error), true));
    this.#menu.onchange = this.refresh;
  }

  async #load() {
    const rows = await select('SHOW STREAMS'), menu = this.#menu;
    const row = rows.find(r => r.name === menu.value) ?? rows.find(r => r.objects > 0) ?? rows[0];
    if (rows.map(r => r.name).join() !== [...menu.options].map(o => o.value).join()) menu.replaceChildren(...rows.map(r => new Option(r.name, r.name)));
    if (menu.value !== row.name) menu.value = row.name;
    const planar = row.crs === 'planar', changed = row.name !== this.name || planar !== this.planar;
    Object.assign(this, { name: row.name, planar, now: row.clock ? Date.parse(row.clock) : null, partitioned: rows.some(r => /partitions/i.test(r.options)) });
    if (changed) {
      this.#readings = [];
      this.#changed();
    }
    this.#showFigures(row);
  }

  /** @param {Row} row */
  #showFigures({ objects, accepted }) {
    const at = performance.now();
    this.#readings = [...this.#readings.slice(-4), { at, accepted }];
    const [first] = this.#readings;
    part('objects').textContent = count(objects);
    part('rate').textContent = at > first.at ? count(Math.max(accepted - first.accepted, 0) / (at - first.at) * 1000) : '–';
    part('empty').hidden = objects > 0;
    tell('Connected', false);
  }
}

/** @param {string} text @param {boolean} down */
function tell(text, down) {
  const status = part('status');
  if (status.textContent !== text) status.textContent = text;
  status.classList.toggle('down', down);
}
