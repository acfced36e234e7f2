// Sets pixels directly, which is many times quicker than paths once there are thousands of points.

/** Packs a colour as a pixel. @param {string} colour as #rrggbb @param {number} alpha up to 255 */
export function pixelOf(colour, alpha) {
  const rgb = parseInt(colour.slice(1), 16);
  return new Uint32Array(Uint8Array.of(rgb >> 16, rgb >> 8, rgb, alpha).buffer)[0];
}

export class Raster {
  image = new ImageData(1, 1);

  /** Gives blank pixels, row by row, for a whole canvas. @param {HTMLCanvasElement} canvas */
  blank({ width, height }) {
    if (this.image.width !== width || this.image.height !== height) this.image = new ImageData(width, height);
    return new Uint32Array(this.image.data.buffer).fill(0);
  }
}
