// Follows the results of several queries over one connection, since a browser allows only a few.
import { request } from './api.js';

/** @import { Row } from './api.js' */

export class Results {
  /** The last _seq that was seen, by query and part. @type {Map<string, number>} */
  #seen = new Map();
  #following = '';
  #stop = new AbortController();
  #deliver;

  /** @param {(rows: Row[]) => void} deliver gets each row once */
  constructor(deliver) {
    this.#deliver = deliver;
  }

  /**
   * Connects, unless these queries are being followed already. Call it again and again: that mends a broken connection.
   * @param {{name: string, from: number}[]} queries from is the first _seq that is wanted, or 0 for the next
   */
  follow(queries) {
    const names = JSON.stringify(queries.map(query => query.name));
    if (names === this.#following) return;
    this.#stop.abort();
    const { signal } = this.#stop = new AbortController();
    this.#following = names;
    if (queries.length === 0) return;
    const ended = () => { if (!signal.aborted) this.#following = ''; };
    this.#read(new URLSearchParams(queries.flatMap(({ name, from }) => [['query', name], ['from_seq', String(from)]])), signal).then(ended, ended);
  }

  /** Forgets what was seen, for a server that has started afresh. */
  forget() {
    this.#seen.clear();
    this.#following = '';
  }

  /** @param {URLSearchParams} wanted @param {AbortSignal} signal */
  async #read(wanted, signal) {
    const { ok, body } = await request(`console/results?${wanted}`, { signal });
    if (!ok || !body) return;
    const reader = body.pipeThrough(new TextDecoderStream()).getReader();
    for (let rest = '', chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      const lines = (rest + chunk.value).split('\n');
      rest = lines.pop() ?? '';
      this.#deliver(lines.filter(Boolean).map(line => JSON.parse(line)).filter(row => this.#isNew(row)));
    }
  }

  /** @param {Row} row */
  #isNew({ _query, _part = 0, _seq }) {
    const key = `${_part} ${_query}`;
    if (_seq <= (this.#seen.get(key) ?? 0)) return false;
    this.#seen.set(key, _seq);
    return true;
  }
}
