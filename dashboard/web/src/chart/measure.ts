/** The measuring tool: distance over the ground, and true bearing, between two points. */

import { bearing, grouped } from "../text/format";
import { type Frame, stepBetween } from "./frame";
import { between, type Point } from "./plane";
import type { Sheet } from "./sheet";

const NAUTICAL_MILE_M = 1852;

export class Measure {
  private from?: Point;
  private to?: Point;
  private held = false;

  click(point: Point): void {
    if (this.from && !this.held) [this.to, this.held] = [point, true];
    else [this.from, this.to, this.held] = [point, undefined, false];
  }

  hover(point: Point): void {
    if (this.from && !this.held) this.to = point;
  }

  words(frame: Frame): string | undefined {
    const { from, to } = this;
    if (!from || !to) return undefined;
    const { metres } = stepBetween(frame.near(between(from, to, 0.5)), from, to);
    const { azimuthDeg } = stepBetween(frame.near(from), from, to);
    const miles = metres >= 1000 ? ` (${(metres / NAUTICAL_MILE_M).toFixed(2)} NM)` : "";
    return `${grouped(metres, metres < 100 ? 2 : metres < 10_000 ? 1 : 0)} m${miles} · ${bearing(azimuthDeg, 1)}`;
  }

  paint(sheet: Sheet): void {
    const ends = [this.from, this.to].flatMap((point) => (point ? [sheet.pixel(point)] : []));
    sheet.line(ends, { stroke: sheet.colours.text, width: 1.5, dash: [6, 3] });
    for (const end of ends) sheet.disc(end, 4, { stroke: sheet.colours.text, fill: sheet.colours.sea, width: 2 });
  }
}
