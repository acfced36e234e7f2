// Turns shapes into rings in the world, and draws and tests those.
import { boundsOf, clamp, metresPerDegree, radians, shortWay } from './view.js';

/** @import { Box, Point, View } from './view.js' */
/** @typedef {{rings: Point[][], box: Box}} Outline */
/** @typedef {{type: string, coordinates: any, radius?: number, width?: number, height?: number}} Geometry GeoJSON, in which a point has a size */

/** @param {Geometry} geometry @param {View} view @returns {Outline} */
export function outlineOf(geometry, view) {
  const { type, coordinates } = geometry;
  /** @type {Point[][]} */
  const rings = type === 'Point' ? [around(geometry, view.planar)] : type === 'Polygon' ? coordinates : coordinates.flat();
  const projected = rings.map(ring => view.planar ? ring : unwound(ring).map(p => view.project(p)));
  return { rings: projected, box: boundsOf(projected.flat()) };
}

/** @param {Box} box @returns {Point[]} */
export const corners = ([west, south, east, north]) => [[west, south], [east, south], [east, north], [west, north], [west, south]];

/** Gives the ring of a circle or rectangle. @param {Geometry} geometry @param {boolean} planar @returns {Point[]} */
function around({ coordinates: [x, y], radius, width = 0, height = 0 }, planar) {
  if (radius === undefined) {
    const unit = planar ? 2 : 2 * metresPerDegree, dx = width / unit / (planar ? 1 : Math.cos(y * radians)), dy = height / unit;
    return corners([x - dx, y - dy, x + dx, y + dy]);
  }
  const sides = 72, arc = radius / metresPerDegree * radians, sinY = Math.sin(y * radians), cosY = Math.cos(y * radians);
  return Array.from({ length: sides + 1 }, (_, i) => {
    const east = Math.sin(2 * Math.PI * i / sides), north = Math.cos(2 * Math.PI * i / sides);
    if (planar) return [x + radius * east, y + radius * north];
    const sinLat = clamp(sinY * Math.cos(arc) + cosY * Math.sin(arc) * north, -1, 1);
    return [x + Math.atan2(east * Math.sin(arc) * cosY, Math.cos(arc) - sinY * sinLat) / radians, Math.asin(sinLat) / radians];
  });
}

/** Carries a ring across 180°, and cuts long edges into degrees, since they bend on the map. @param {Point[]} ring */
function unwound(ring) {
  const points = ring.slice(0, 1);
  for (let i = 1; i < ring.length; i++) {
    const [x, y] = points[points.length - 1], span = ring[i][0] - ring[i - 1][0];
    const dx = Math.abs(span) === 360 ? span : shortWay(span), dy = ring[i][1] - y;
    const pieces = clamp(Math.ceil(Math.abs(dy)), 1, 180);
    for (let k = 1; k <= pieces; k++) points.push([x + dx * k / pieces, y + dy * k / pieces]);
  }
  return points;
}

/** Makes an outline the pen's path, unless it is out of sight. @param {CanvasRenderingContext2D} pen @param {View} view @param {Outline} outline */
export function trace(pen, view, { rings, box }) {
  const [left, top, width, height] = view.rect(box);
  pen.beginPath();
  if (left > view.width || top > view.height || left + width < 0 || top + height < 0) return false;
  for (const ring of rings) {
    let lastX = Infinity, lastY = Infinity;
    for (const point of ring) {
      const x = left + (point[0] - box[0]) * view.scale, y = view.top(point[1]);
      if (Math.abs(x - lastX) + Math.abs(y - lastY) < 1) continue;
      if (lastX === Infinity) pen.moveTo(x, y);
      else pen.lineTo(x, y);
      lastX = x;
      lastY = y;
    }
    pen.closePath();
  }
  return true;
}

/** @param {Outline} outline @param {View} view @param {Point} pixel */
export function holds({ rings, box }, view, pixel) {
  const x = box[0] + (pixel[0] - view.rect(box)[0]) / view.scale, y = view.world(pixel)[1];
  if (x < box[0] || x > box[2] || y < box[1] || y > box[3]) return false;
  let inside = false;
  for (const ring of rings) {
    ring.forEach(([ax, ay], i) => {
      const [bx, by] = ring[(i + 1) % ring.length];
      if (ay > y !== by > y && x < ax + (y - ay) / (by - ay) * (bx - ax)) inside = !inside;
    });
  }
  return inside;
}
