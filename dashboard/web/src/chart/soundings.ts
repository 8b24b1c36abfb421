/** Soundings coloured by depth, written straight into pixels: 100,000 canvas shapes would take most of a second. */

import { type Rows, VALUE, WIDTH, X, Y } from "../data/rows";
import { roundUp } from "../text/format";
import type { Extent } from "./frame";

/** Viridis (van der Walt and Smith, CC0), shoal to deep, less the darkest end, which the night theme would hide. */
export const DEPTH_COLOURS = ["#fde725", "#b5de2b", "#6ece58", "#35b779", "#1f9e89", "#26828e", "#31688e", "#3e4989"];
const LEVELS = 64;
const SAMPLES = 1000;

export type DepthRange = [shoalM: number, deepM: number];

const RAMP = Uint32Array.from({ length: LEVELS }, (_, level) => {
  const place = (level / LEVELS) * (DEPTH_COLOURS.length - 1);
  const channel = (index: number) => {
    const of = (stop: number) => parseInt(DEPTH_COLOURS[stop]!.slice(1 + 2 * index, 3 + 2 * index), 16);
    return Math.round(of(Math.floor(place)) * (1 - (place % 1)) + of(Math.floor(place) + 1) * (place % 1));
  };
  return 0xff000000 | (channel(2) << 16) | (channel(1) << 8) | channel(0);
});

/** Round limits that hold all but the extremes, so that one bad depth does not flatten the colours. */
export function depthRange(rows: Rows): DepthRange | null {
  const depths = Float64Array.from(rows.sample(SAMPLES), (row) => row[VALUE]!);
  if (!depths.sort().length) return null;
  const [shoal, deep] = [depths[Math.floor(depths.length * 0.01)]!, depths[Math.floor(depths.length * 0.99)]!];
  const unit = roundUp(Math.max(0.5, (deep - shoal) / 10));
  return [Math.floor(shoal / unit) * unit, (Math.floor(deep / unit) + 1) * unit];
}

export class SoundingRaster {
  readonly canvas = document.createElement("canvas");
  private image?: ImageData;

  paint({ values, length }: Rows, [shoalM, deepM]: DepthRange, extent: Extent, width: number, height: number): void {
    if (this.image?.width !== width || this.image.height !== height) {
      Object.assign(this.canvas, { width, height });
      this.image = new ImageData(width, height);
    }
    const pixels = new Uint32Array(this.image.data.buffer).fill(0);
    const [perUnit, perMetre] = [width / (extent[2] - extent[0]), LEVELS / (deepM - shoalM)];
    const size = length / WIDTH > 30_000 ? 5 : 7;
    for (let row = 0; row < length; row += WIDTH) {
      const x = Math.round((values[row + X]! - extent[0]) * perUnit - size / 2);
      const y = Math.round((extent[3] - values[row + Y]!) * perUnit - size / 2);
      if (x < 0 || y < 0 || x + size > width || y + size > height) continue;
      const colour = RAMP[Math.max(0, Math.min(LEVELS - 1, Math.floor((values[row + VALUE]! - shoalM) * perMetre)))]!;
      const green = colour & 0xff00; // rises towards the shoal end, and where soundings overlap the shoalest must show
      for (let down = 0; down < size; down++) {
        const corner = down === 0 || down === size - 1 ? 1 : 0;
        const end = (y + down) * width + x + size - corner;
        for (let at = end - size + 2 * corner; at < end; at++) if ((pixels[at]! & 0xff00) < green) pixels[at] = colour;
      }
    }
    this.canvas.getContext("2d")!.putImageData(this.image, 0, 0);
  }
}
