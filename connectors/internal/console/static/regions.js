// The layer of named regions, and of the area that is charted.
import { select } from './api.js';
import { sqlName } from './format.js';
import { holds, outlineOf, trace } from './outline.js';
import { boundsOf } from './view.js';

/** @import { Row } from './api.js' */
/** @import { Atlas } from './atlas.js' */
/** @import { Outline } from './outline.js' */
/** @import { Shape } from './sketch.js' */
/** @import { Point, View } from './view.js' */
/** @typedef {Shape & {name: string, set: string}} Region */

const mostVertices = 2_000_000, mostLabels = 60;
/** A replaced region may list as it did before, so shapes are read again after this many ms, plus one for every few vertices. */
const trusted = 5000;

/** @param {Region} region */
const sizeOf = ({ outline: { box } }) => (box[2] - box[0]) * (box[3] - box[1]);

export class Regions {
  /** The largest first. @type {Region[]} */
  all = [];
  /** As SHOW REGIONS lists them. @type {Row[]} */
  listed = [];
  /** @type {Outline | null} */
  #charted = null;
  #expires = 0;
  #shown = true;
  #view;
  #repaint;

  /** @param {Atlas} atlas */
  constructor(atlas) {
    this.#view = atlas.view;
    this.#repaint = atlas.layer('regions', (pen, view) => this.#paint(pen, view));
  }

  /** @param {boolean} shown */
  show(shown) {
    this.#shown = shown;
    this.#repaint();
  }

  /** @param {Outline | null} outline */
  highlight(outline) {
    this.#charted = outline;
    this.#repaint();
  }

  /** Has the next load read every shape. */
  distrust() {
    this.#expires = 0;
  }

  async load() {
    const listed = await select('SHOW REGIONS');
    if (performance.now() < this.#expires && JSON.stringify(listed) === JSON.stringify(this.listed)) return;
    let vertices = 0;
    const fitting = listed.filter(row => vertices + row.vertices <= mostVertices && (vertices += row.vertices) >= 0);
    /** @param {Row} row */
    const show = row => `SHOW REGIONS ${sqlName(row.name)}`;
    const all = this.#read(await select(...fitting.filter(row => row.kind !== 'set').map(show)), '');
    const members = await Promise.all(fitting.filter(row => row.kind === 'set').map(async set => this.#read(await select(show(set)), set.name)));
    this.all = all.concat(members.flat()).sort((a, b) => sizeOf(b) - sizeOf(a));
    this.listed = listed;
    this.#expires = performance.now() + trusted + vertices / 5;
    this.#repaint();
  }

  /** @param {Row[]} rows @param {string} set @returns {Region[]} */
  #read(rows, set) {
    return rows.filter(row => row.geometry).map(({ name, geometry }) => ({
      name, set, sql: (set && `${sqlName(set)}.`) + sqlName(name), outline: outlineOf(JSON.parse(geometry), this.#view),
    }));
  }

  /** Gives the smallest region under the pointer. @param {Point} pixel */
  at(pixel) {
    return this.#shown ? this.all.findLast(region => holds(region.outline, this.#view, pixel)) : undefined;
  }

  extent() {
    return this.all.length === 0 ? null : boundsOf(this.all.flatMap(({ outline: { box } }) => /** @type {Point[]} */ ([box.slice(0, 2), box.slice(2)])));
  }

  /** @param {CanvasRenderingContext2D} pen @param {View} view */
  #paint(pen, view) {
    const seen = [];
    pen.lineJoin = 'round';
    for (const region of this.#shown ? this.all : []) {
      if (!trace(pen, view, region.outline)) continue;
      pen.fillStyle = region.set ? '#9fb4dc0d' : '#ffc85710';
      pen.strokeStyle = region.set ? '#9fb4dc90' : '#ffc857c0';
      pen.fill('evenodd');
      pen.stroke();
      seen.push(region);
    }
    if (this.#charted && trace(pen, view, this.#charted)) {
      Object.assign(pen, { strokeStyle: '#6cb6ff', lineWidth: 2 });
      pen.stroke();
    }
    Object.assign(pen, { font: '600 11.5px system-ui, sans-serif', textAlign: 'center', strokeStyle: '#090d16', lineWidth: 4 });
    for (const { name, set, outline } of seen.slice(0, mostLabels)) {
      const [left, top, width, height] = view.rect(outline.box), label = name.slice(0, 40), y = set ? top + height / 2 + 4 : top - 6;
      if (pen.measureText(label).width > (set ? width : 4 * width)) continue;
      pen.fillStyle = set ? '#c9d6ee' : '#ffc857';
      pen.strokeText(label, left + width / 2, y);
      pen.fillText(label, left + width / 2, y);
    }
  }
}
