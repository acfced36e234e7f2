// Reads the past and the forecast of the chosen area, for the chart.
import { execute, messageOf, select } from './api.js';
import { drawChart, outlook } from './chart.js';
import { find, part } from './dom.js';
import { clock, count, sqlName, sqlTime } from './format.js';
import { poll } from './poll.js';

/** @import { Sample, Series } from './chart.js' */
/** @import { Streams } from './streams.js' */

const pastSteps = 100, forecastSteps = 6;

/** Gives the time of a stream's oldest history, which the engine names when asked for an older one. @param {string} stream */
async function historyStart(stream) {
  const message = (await execute(`SELECT APPROX_COUNT(*) FROM ${sqlName(stream)} AS OF '1700-01-01'`)).error?.message ?? '';
  const start = Date.parse(/starts at (\S+Z)/.exec(message)?.[1] ?? '');
  if (Number.isNaN(start)) throw new Error(message);
  return start + 1;
}

export class Past {
  /** The times of the past that is drawn. @type {[number, number] | null} */
  range = null;
  /** @type {Series | null} */
  #series = null;
  /** @type {number | null} */
  #cursor = null;
  #where = '';
  #svg = find('chart', SVGSVGElement);
  #span = find('span', HTMLSelectElement);
  #streams;
  #refresh;

  /** @param {Streams} streams */
  constructor(streams) {
    this.#streams = streams;
    this.#refresh = poll(2000, () => this.#load(), error => this.#blank(messageOf(error)));
    this.#span.onchange = () => {
      this.mark(null);
      this.#refresh();
    };
    this.#svg.onpointerleave = () => this.#draw();
    new ResizeObserver(() => this.#draw()).observe(part('past'));
  }

  /** @param {string} name @param {string} shape in SQL, or "" for everywhere */
  chart(name, shape) {
    part('area-name').textContent = name;
    this.#where = shape && ` WHERE INSIDE(${shape})`;
    this.#blank('Reading the history…');
    this.#refresh();
  }

  /** Marks a time. The chart stands still while one is marked. @param {number | null} time */
  mark(time) {
    this.#cursor = time;
    this.#draw();
  }

  /** @param {string} why */
  #blank(why) {
    this.#series = null;
    this.#svg.replaceChildren();
    this.#svg.onpointermove = null;
    part('reading').textContent = why;
  }

  async #load() {
    const { name, now } = this.#streams, where = this.#where;
    if (this.#cursor !== null && this.#series) return;
    if (now === null) return this.#blank('There is no history yet.');
    const start = Math.max(await historyStart(name), now - 1000 * Number(this.#span.value));
    if (where !== this.#where) return;
    if (start >= now) return this.#blank('There is no history yet.');
    const step = (now - start) / pastSteps, ahead = (now - start) * outlook / forecastSteps;
    // Samples keep their times from one reading to the next, so that the line slides and does not shiver.
    const times = Array.from({ length: pastSteps }, (_, i) => i ? (Math.floor(start / step) + i) * step : start);
    times.push(...Array.from({ length: forecastSteps + 1 }, (_, i) => now + i * ahead));
    const rows = await select(...times.map(time => `SELECT APPROX_COUNT(*) AS n FROM ${sqlName(name)} AS OF ${sqlTime(time)}${where}`));
    if (where !== this.#where || name !== this.#streams.name) return;
    const samples = rows.map((row, i) => ({ time: times[i], n: row.n, low: row.n_low, high: row.n_high, method: row._method }));
    this.#series = { past: samples.slice(0, pastSteps + 1), forecast: samples.slice(pastSteps) };
    this.range = [start, now];
    this.#draw();
  }

  #draw() {
    if (!this.#series) return;
    const { forecast, past } = this.#series, span = forecast[0].time - past[0].time;
    /** @param {Sample} s */
    const tell = s => `${count(s.n)} at ${clock(s.time, span)} (${count(s.low)} to ${count(s.high)}, ${s.method})`;
    const nearest = drawChart(this.#svg, this.#series, this.#cursor);
    part('reading').textContent = `${count(forecast[0].n)} now; ${tell(forecast[forecastSteps])}`;
    this.#svg.onpointermove = event => { part('reading').textContent = tell(nearest(event.clientX - this.#svg.getBoundingClientRect().left)); };
  }
}
