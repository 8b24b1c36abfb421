/** The chart view: the chart with its tools, and the readout beside it. */

import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { Chart } from "../chart/chart";
import { type Extent, type Frame, RADIANS, step, unitsPerMetre } from "../chart/frame";
import { CloseUp, paintOverview } from "../chart/insets";
import { DEPTH_COLOURS } from "../chart/soundings";
import { change, LAYERS, type LayerName, settings, shown } from "../data/settings";
import { dms, fixed, grouped, length, roundUp } from "../text/format";
import { type Phrase, t } from "../text/translate";
import { Fleet } from "./fleet";
import { toggleFollow, toggleMeasure } from "./keys";
import type { Props, VesselProps } from "./page";
import { Empty, Icon, IconButton } from "./parts";
import { Readout } from "./readout";

const LAYER_NAMES: Record<LayerName, Phrase> = {
  ranges: "Range circles",
  track: "Track",
  soundings: "Soundings",
  lines: "Lines and pipeline",
  events: "Events and targets",
  accuracy: "Predicted accuracy (95%)",
  background: "Background",
  insets: "Insets",
};
const LEAST_SCALE_PX = 56;

export function ChartView({ page }: Props) {
  const { chart, session } = page;
  const { frame, vessel, layout } = session;
  const target = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    chart.attach(target.current);
    return () => chart.attach(null);
  }, []);
  useLayoutEffect(() => void (chart.covered = boxesOver(target.current!)));
  return (
    <>
      <div id="chart" class={chart.measure ? "measuring" : ""}>
        <div id="map" ref={target} tabIndex={0} role="application" aria-label={t("Chart")} />
        {!frame && <Empty>{t("The grid is chosen at the first position.")}</Empty>}
        {frame && (
          <>
            <Tools page={page} />
            {vessel && !session.fleet && shown("insets") && <Insets page={page} vessel={vessel} />}
            <Legend chart={chart} frame={frame} />
            <Cursor page={page} />
            {chart.measure && <output id="measure">{chart.measure.words(frame) ?? t("Pick two points")}</output>}
            {shown("background") && (
              <small id="credit">{layout?.backgrounds.map(({ attribution }) => attribution).join(" ")}</small>
            )}
          </>
        )}
      </div>
      <aside>
        {session.fleet && <Fleet page={page} />}
        {vessel && <Readout page={page} vessel={vessel} />}
      </aside>
    </>
  );
}

function boxesOver(map: HTMLElement): Extent[] {
  const { x, y } = map.getBoundingClientRect();
  return [...map.parentElement!.querySelectorAll("#tools, #legend, figure")].map((control) => {
    const { left, top, right, bottom } = control.getBoundingClientRect();
    return [left - x, top - y, right - x, bottom - y];
  });
}

function Tools({ page }: Props) {
  const { camera, measure } = page.chart;
  const { lines = [], pipelines = [], stations = [], backgrounds = [] } = page.session.layout ?? {};
  const planned = lines.length + pipelines.length > 0;
  const useful = {
    ranges: stations.length,
    accuracy: stations.length > 1,
    lines: planned,
    background: backgrounds.length,
  };
  const offered: Partial<Record<LayerName, unknown>> = {
    ...useful,
    track: true,
    insets: !page.session.fleet,
    events: true,
    soundings: !page.session.fleet,
  };
  const toggle = (layer: LayerName) =>
    change({ hidden: shown(layer) ? [...settings.hidden, layer] : settings.hidden.filter((other) => other !== layer) });
  return (
    <div id="tools">
      <div class="group">
        <IconButton icon="plus" label={t("Zoom in")} onClick={() => camera.zoom(1)} />
        <IconButton icon="minus" label={t("Zoom out")} onClick={() => camera.zoom(-1)} />
      </div>
      <div class="group">
        <IconButton
          icon="follow"
          label={t("Follow the vessel")}
          pressed={camera.framing === "follow"}
          onClick={() => toggleFollow(page)}
        />
        {planned && (
          <IconButton
            icon="survey"
            label={t("Show the survey area")}
            pressed={camera.framing === "survey"}
            onClick={() => camera.set("survey")}
          />
        )}
        <IconButton
          icon="all"
          label={t("Show everything")}
          pressed={camera.framing === "all"}
          onClick={() => camera.set("all")}
        />
      </div>
      <div class="group">
        <IconButton
          icon="measure"
          label={t("Measure")}
          pressed={Boolean(measure)}
          onClick={() => toggleMeasure(page)}
        />
        <details>
          <summary class="icon-button" title={t("Layers")} aria-label={t("Layers")}>
            <Icon name="layers" />
          </summary>
          <div id="layers">
            {LAYERS.filter((layer) => offered[layer]).map((layer) => (
              <label key={layer}>
                <input type="checkbox" checked={shown(layer)} onClick={() => toggle(layer)} />
                {t(LAYER_NAMES[layer])}
              </label>
            ))}
          </div>
        </details>
      </div>
    </div>
  );
}

function Insets({ page: { session, chart }, vessel }: VesselProps) {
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

function Legend({ chart: { camera, trail }, frame }: { chart: Chart; frame: Frame }) {
  const { depths } = trail;
  const site = frame.near(camera.centre);
  const metresPerPixel = camera.resolution / unitsPerMetre(site);
  const metres = roundUp(LEAST_SCALE_PX * metresPerPixel);
  const northDeg = Math.atan2(...step(site, 1, 0)) / RADIANS;
  const digits = depths?.some((depth) => depth % 1) ? 1 : 0;
  return (
    <div id="legend">
      <svg
        id="north"
        viewBox="-16 -16 32 32"
        role="img"
        aria-label={t("True north")}
        style={{ rotate: `${northDeg.toFixed(2)}deg` }}
      >
        <title>{t("True north")}</title>
        <path d="M0-4L6 15 0 11-6 15z" />
        <text y="-7">N</text>
      </svg>
      <div id="scale" style={{ width: `${(metres / metresPerPixel).toFixed(1)}px` }}>
        {length(metres)}
      </div>
      {depths && (
        <div id="depths">
          <span>≤ {fixed(depths[0], digits)}</span>
          <span>{t("Depth")}, m</span>
          <span>≥ {fixed(depths[1], digits)}</span>
          <i style={{ background: `linear-gradient(90deg, ${DEPTH_COLOURS})` }} />
        </div>
      )}
    </div>
  );
}

function Cursor({ page: { chart, session } }: Props) {
  if (!chart.cursor) return null;
  const { point, site } = chart.cursor;
  const digits = chart.camera.resolution < 0.1 ? 2 : chart.camera.resolution < 1 ? 1 : 0;
  return (
    <div id="cursor">
      {!session.fleet && <span>{`${grouped(point[0], digits)} E  ${grouped(point[1], digits)} N`}</span>}
      <span>{site ? `${dms(site.lat, "lat")}  ${dms(site.lon, "lon")}` : "…"}</span>
    </div>
  );
}
