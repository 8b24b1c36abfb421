/** Stations, and the circle on which each one's last range puts the vessel. */

import type { Reading, Vessel } from "../data/vessel";
import type { ChartStation } from "../schema";
import { t } from "../text/translate";
import { unitsPerMetre } from "./frame";
import { distance, type Point } from "./plane";
import type { Sheet } from "./sheet";

const TRIANGLE: Point[] = [
  [0, -9],
  [8, 5],
  [-8, 5],
];
const ARC_POINTS = 120;
const LABEL_SHARES = [0.07, 0.93, 0.14, 0.86, 0.25, 0.75]; // of the arc in view: its ends are clear of the work

export function paintStations(sheet: Sheet, stations: ChartStation[], disabled: string[]): void {
  const { colours } = sheet;
  for (const { name, point } of stations) {
    const [at, out] = [sheet.pixel(point), disabled.includes(name)];
    if (!sheet.sees(at)) continue;
    const colour = out ? colours.stale : colours.ranges;
    sheet.shape(at, TRIANGLE, { stroke: colour, fill: out ? colours.sea : colour, width: 1.5 });
    sheet.disc(at, 1.6, { fill: out ? colour : colours.sea });
    sheet.label({ text: out ? `${name} (${t("out")})` : name, at, colour, gap: 10, rank: 4 });
  }
}

/**
 * A range is a slant line over the Earth, and the chart is a flat grid. Starting from the fix's own distance on the
 * grid, and moving by the residual, puts the arc in its true place beside the fix whatever the heights and scale.
 */
function radiusOf({ range_m, residual_m }: Reading, station: Point, fix: Point, perMetre: number): number {
  const computedM = range_m - residual_m;
  return Math.sqrt(Math.max(0, distance(station, fix) ** 2 + (range_m ** 2 - computedM ** 2) * perMetre ** 2));
}

export function paintRanges(sheet: Sheet, stations: ChartStation[], vessel: Vessel): void {
  for (const { message: reading, stale } of vessel.readings.values()) {
    const station = stations.find(({ name }) => name === reading.station);
    const fix = sheet.frame.pointOf(reading.fix);
    if (!station || !fix) continue;
    const radius = radiusOf(reading, station.point, fix, unitsPerMetre(sheet.frame.near(fix)));
    const colour = stale ? sheet.colours.stale : reading.used ? sheet.colours.ranges : sheet.colours.danger;
    const pen = { stroke: colour, dash: stale ? [2, 4] : reading.used ? [] : [8, 4] };
    const centre = sheet.pixel(station.point);
    const pieces = sheet.line(arcInView(sheet, centre, radius / sheet.resolution), pen);
    const [at, ...otherwise] = LABEL_SHARES.flatMap(
      (share) => pieces[Math.floor(pieces.length * share)]?.slice(0, 1) ?? [],
    );
    if (at && !sheet.sees(centre, 0)) {
      const text = reading.used ? station.name : `${station.name} ✕`;
      sheet.label({ text, at, otherwise, colour, plate: true, rank: 1.4 });
    }
  }
}

/** Only the part that can be seen: a canvas misplaces a circle whose radius is millions of pixels. */
function arcInView({ width, height }: Sheet, [x, y]: Point, radiusPx: number): Point[] {
  const [reach, away] = [Math.hypot(width, height) / 2, distance([x, y], [width / 2, height / 2])];
  const half = away > reach ? Math.asin(reach / away) : Math.PI;
  const first = Math.atan2(height / 2 - y, width / 2 - x) - half;
  return Array.from({ length: ARC_POINTS + 1 }, (_, index) => {
    const angle = first + (2 * half * index) / ARC_POINTS;
    return [x + radiusPx * Math.cos(angle), y + radiusPx * Math.sin(angle)];
  });
}
