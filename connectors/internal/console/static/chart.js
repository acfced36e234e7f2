// Draws a count's past and forecast, each with its 95% interval.
import { clock, count, roundStep } from './format.js';

/** @typedef {{time: number, n: number, low: number, high: number, method: string}} Sample */
/** @typedef {{past: Sample[], forecast: Sample[]}} Series the forecast starts with the last of the past */

/** The past runs from this pixel to this share of the width, as the slider does. */
const gutter = 44, pastShare = 0.78;
/** How far the forecast goes, as a share of the past. */
export const outlook = 0.25;

/** @param {string} tag @param {Record<string, string | number>} attributes @param {string} [text] */
function shape(tag, attributes, text = '') {
  const element = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.textContent = text;
  return element;
}

/**
 * @param {SVGSVGElement} svg
 * @param {Series} series
 * @param {number | null} cursor a time to mark
 * @returns {(left: number) => Sample} finds the sample nearest to a pixel column
 */
export function drawChart(svg, { past, forecast }, cursor) {
  const { width, height } = svg.getBoundingClientRect(), all = [...past, ...forecast], floor = height - 18, ceiling = 16;
  const start = past[0].time, now = forecast[0].time, end = all[all.length - 1].time, middle = width * pastShare;
  const highest = Math.max(2, ...all.map(s => s.high)), step = Math.max(roundStep(highest / 4), 1);
  /** @param {number} time */
  const x = time => time <= now ? gutter + (middle - gutter) * (time - start) / (now - start) : middle + (width - middle) * (time - now) / (end - now);
  /** @param {number} n */
  const y = n => floor - (floor - ceiling) * n / highest;
  /** @param {Sample[]} samples @param {'n' | 'low' | 'high'} field */
  const points = (samples, field) => samples.map(s => `${x(s.time).toFixed(1)},${y(s[field]).toFixed(1)}`).join(' ');
  /** @param {string} kind @param {number} time */
  const upright = (kind, time) => shape('line', { class: kind, x1: x(time), x2: x(time), y1: 4, y2: floor });

  svg.replaceChildren(upright('now', now), shape('text', { x: middle + 6, y: 11 }, width < 600 ? 'forecast' : 'forecast, 95% interval'));
  for (let n = 0; n <= highest; n += step) {
    svg.append(shape('line', { class: 'rule', x1: gutter, x2: width, y1: y(n), y2: y(n) }),
      shape('text', { 'x': gutter - 6, 'y': y(n) + 3, 'text-anchor': 'end' }, n < 10_000 ? count(n) : `${count(n / 1000)}k`));
  }
  const labels = Math.max(Math.floor((middle - gutter) / 130), 1);
  for (let i = 0; i <= labels; i++) {
    const time = start + (now - start) * i / labels;
    svg.append(shape('text', { 'x': x(time), 'y': height - 4, 'text-anchor': i ? 'middle' : 'start' }, clock(time, now - start) + (i === labels ? ' UTC' : '')));
  }
  for (const [kind, samples] of Object.entries({ past, forecast })) {
    svg.append(shape('polygon', { class: `band ${kind}`, points: `${points(samples, 'high')} ${points(samples.toReversed(), 'low')}` }),
      shape('polyline', { class: `line ${kind}`, points: points(samples, 'n') }));
  }
  if (cursor !== null) svg.append(upright('cursor', cursor));
  return left => all.reduce((a, b) => Math.abs(x(b.time) - left) < Math.abs(x(a.time) - left) ? b : a);
}
