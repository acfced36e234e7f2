// Faint marks where objects have lately been. With no base map, they draw the roads.
import { Raster, pixelOf } from './raster.js';

/** @import { Atlas } from './atlas.js' */
/** @import { View } from './view.js' */

const kept = 150_000, addedAtOnce = 5000;

export class Tracks {
  #points = new Float64Array(2 * kept);
  #added = 0;
  #shown = true;
  #raster = new Raster();
  #repaint;

  /** @param {Atlas} atlas */
  constructor(atlas) {
    this.#repaint = atlas.layer('tracks', (pen, view) => this.#paint(pen, view), () => true);
  }

  /** @param {boolean} shown */
  show(shown) {
    this.#shown = shown;
    this.#repaint();
  }

  clear() {
    this.#added = 0;
    this.#repaint();
  }

  /** Keeps the places of objects that have moved. @param {{from: Float64Array, to: Float64Array}} snapshot */
  add({ from, to }) {
    for (let i = 0; i < Math.min(to.length, 2 * addedAtOnce); i += 2) {
      if (to[i] === from[i] && to[i + 1] === from[i + 1]) continue;
      const at = 2 * (this.#added++ % kept);
      this.#points[at] = to[i];
      this.#points[at + 1] = to[i + 1];
    }
    this.#repaint();
  }

  /** @param {CanvasRenderingContext2D} pen @param {View} view */
  #paint(pen, view) {
    if (!this.#shown) return;
    const pixels = this.#raster.blank(pen.canvas), { width, height } = pen.canvas, colour = pixelOf('#4a669c', 170);
    for (let i = 0; i < 2 * Math.min(this.#added, kept); i += 2) {
      const x = view.left(this.#points[i]), y = view.top(this.#points[i + 1]);
      if (x >= 0 && y >= 0 && x < width && y < height) pixels[(y | 0) * width + (x | 0)] = colour;
    }
    pen.putImageData(this.#raster.image, 0, 0);
  }
}
