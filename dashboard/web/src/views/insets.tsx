/** The frames of the two small charts. */

import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { CloseUp, paintOverview } from "../chart/insets";
import { t } from "../text/translate";
import type { VesselProps } from "./page";

export function Insets({ page: { session, chart }, vessel }: VesselProps) {
  const [frame, layout] = [session.frame!, session.layout!];
  const [left, bottom, right, top] = chart.extent;
  const beyond = layout.stations.some(({ point: [x, y] }) => x < left || x > right || y < bottom || y > top);
  const [overview, near] = [useRef<HTMLCanvasElement>(null), useRef<HTMLCanvasElement>(null)];
  const [closeUp] = useState(() => new CloseUp());
  useLayoutEffect(() => {
    if (overview.current?.clientWidth) paintOverview(overview.current, frame, layout, vessel, chart.extent);
    if (near.current?.clientWidth) closeUp.paint(near.current, frame, layout, vessel);
  });
  return (
    <div id="insets">
      {beyond && (
        <figure id="overview" onClick={() => chart.camera.set("all")}>
          <figcaption>{t("Stations")}</figcaption>
          <canvas ref={overview} />
        </figure>
      )}
      {vessel.position && (
        <figure id="close-up">
          <figcaption>{t("Latest fixes, at their antennas")}</figcaption>
          <canvas ref={near} />
        </figure>
      )}
    </div>
  );
}
