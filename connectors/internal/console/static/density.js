// The layer of where objects were at some time, from the stream's history.
import { select } from './api.js';
import { make, part } from './dom.js';
import { clock, count, sqlName, sqlTime } from './format.js';
import { boxSQL } from './sketch.js';
import { clamp } from './view.js';

/** @import { Atlas } from './atlas.js' */
/** @import { Box } from './view.js' */

/** The map is this many counts wide and high. */
const side = 24;
const ramp = [[50, 40, 140, 0], [90, 45, 160, 170], [200, 60, 130, 215], [255, 150, 70, 235], [255, 245, 190, 250]];

/** @param {number} heat from 0 to 1 */
function colourOf(heat) {
  const at = heat * (ramp.length - 1), i = Math.min(Math.floor(at), ramp.length - 2);
  return ramp[i].map((low, channel) => low + (ramp[i + 1][channel] - low) * (at - i));
}

export class Density {
  #picture = Object.assign(make('canvas'), { width: side, height: side });
  /** @type {Box | null} */
  #box = null;
  /** The greatest count since the box changed. It sets the colours, so that moments can be compared. */
  #most = 0;
  #cleared = 0;
  #view;
  #repaint;

  /** @param {Atlas} atlas */
  constructor(atlas) {
    this.#view = atlas.view;
    this.#repaint = atlas.layer('density', (pen, view) => {
      pen.imageSmoothingQuality = 'high';
      if (this.#box) pen.drawImage(this.#picture, ...view.rect(this.#box));
    });
  }

  clear() {
    this.#box = null;
    this.#cleared++;
    part('density-key').hidden = true;
    this.#repaint();
  }

  /** @param {string} stream @param {number} time @param {Box | null} extent of the objects */
  async load(stream, time, extent) {
    const box = this.#frame(extent), [west, , , north] = box, width = (box[2] - west) / side, height = (north - box[1]) / side;
    const cleared = this.#cleared, rows = await select(...Array.from({ length: side * side }, (_, i) => {
      const x = west + i % side * width, y = north - Math.floor(i / side) * height;
      return `SELECT APPROX_COUNT(*) AS n FROM ${sqlName(stream)} AS OF ${sqlTime(time)} WHERE INSIDE(${boxSQL(this.#view, [x, y - height, x + width, y])})`;
    }));
    if (cleared !== this.#cleared) return;
    this.#most = Math.max(String(box) === String(this.#box) ? this.#most : 1, ...rows.map(row => row.n));
    this.#box = box;
    const colours = Uint8ClampedArray.from(rows.flatMap(row => colourOf(Math.sqrt(row.n / this.#most))));
    this.#picture.getContext('2d')?.putImageData(new ImageData(colours, side, side), 0, 0);
    part('density-key').replaceChildren(`${clock(time)} UTC`, make('i', 'ramp'), `up to ${count(this.#most)} in a cell`);
    part('density-key').hidden = false;
    this.#repaint();
  }

  /** Gives the part of the view that is worth counting in: near the objects, if they fill a fair part of it. @param {Box | null} extent @returns {Box} */
  #frame(extent) {
    const view = this.#view;
    if (!extent) return view.bounds();
    const [left, top, width, height] = view.rect(extent), margin = 0.08 * Math.max(width, height);
    const x = [left - margin, left + width + margin].map(n => clamp(n, 0, view.width)), y = [top - margin, top + height + margin].map(n => clamp(n, 0, view.height));
    return Math.min(x[1] - x[0], y[1] - y[0]) < 4 * side ? view.bounds() : [...view.world([x[0], y[1]]), ...view.world([x[1], y[0]])];
  }
}
