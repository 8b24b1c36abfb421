/** What the chart shows over the trail, from the bottom up. */

import type { Session } from "../data/session";
import { shown } from "../data/settings";
import { linesDone } from "../data/steering";
import type { Layout } from "../schema";
import { paintEvents } from "./events";
import { paintFixesApart } from "./fixes";
import { paintLines, paintPipeline } from "./plan";
import type { Sheet } from "./sheet";
import { paintRanges, paintStations } from "./stations";
import { paintVessel } from "./vessel";

export function paintScene(sheet: Sheet, layout: Layout, { vessel, vessels, fleet }: Session): void {
  if (shown("lines")) {
    paintLines(sheet, layout.lines, linesDone(vessel?.events ?? []), vessel?.position?.message.line ?? null);
    for (const pipeline of layout.pipelines) paintPipeline(sheet, pipeline);
  }
  if (vessel && shown("ranges")) paintRanges(sheet, layout.stations, vessel);
  paintStations(sheet, layout.stations, vessel?.status?.message.disabled_stations ?? []);
  for (const other of vessels.values()) if (other !== vessel) paintVessel(sheet, other, fleet, false);
  if (!vessel) return;
  if (shown("events")) paintEvents(sheet, vessel.events);
  paintVessel(sheet, vessel, fleet);
  paintFixesApart(sheet, vessel);
}
