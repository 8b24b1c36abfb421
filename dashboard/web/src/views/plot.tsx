/** A plot of the last few minutes. */

import { useLayoutEffect, useRef } from "preact/hooks";
import uPlot from "uplot";
import { font, palette } from "../chart/palette";
import { settings } from "../data/settings";
import { SPAN_S } from "../data/trends";
import { seconds, type Vessel } from "../data/vessel";
import { t } from "../text/translate";
import { Card } from "./parts";

/** After Okabe and Ito's set for colour-blind readers. Each also has a dash pattern of its own. */
const COLOURS = {
  day: ["#0072b2", "#d55e00", "#008a65", "#b5538a", "#1c2733", "#a87400", "#3a9bd1", "#77828d"],
  night: ["#56b4e9", "#e69f00", "#2fb992", "#cc79a7", "#aab6c2", "#c9c04a", "#5d86d9", "#d9733a"],
};
const DASHES = [[], [6, 3], [2, 2], [9, 3, 2, 3], [12, 4], [1, 4], [5, 2, 5, 6], [3, 6]];
const LEAST_SPAN_S = 120;

export type Series = [key: string, label: string];
type Shape = "about-zero" | "from-zero" | "downwards";

const RANGES: Record<Shape, (least: number, most: number) => [number, number]> = {
  "about-zero": (least, most) => [-1, 1].map((sign) => sign * 1.15 * Math.max(-least, most, 0.01)) as [number, number],
  "from-zero": (_, most) => [0, Math.max(most * 1.15, 0.01)],
  downwards: (least, most) => [least - 0.3 - (most - least) / 10, most + 0.3 + (most - least) / 10],
};

const colourOf = (index: number): string => COLOURS[settings.theme][index % DASHES.length]!;

function options(series: Series[], shape: Shape): uPlot.Options {
  const { muted, rule } = palette();
  const axis = { stroke: muted, font: font(11), grid: { stroke: rule, width: 1 }, ticks: { show: false }, gap: 4 };
  const clock = (timeS: number, stepS: number) => new Date(timeS * 1000).toISOString().slice(11, stepS < 60 ? 19 : 16);
  return {
    width: 100,
    height: 100,
    padding: [8, 12, 0, 0],
    legend: { show: false },
    cursor: { show: false },
    scales: {
      y: { dir: shape === "downwards" ? -1 : 1, range: (_, least, most) => RANGES[shape](least ?? 0, most ?? 0) },
    },
    axes: [
      {
        ...axis,
        size: 22,
        space: 80,
        values: (_, times, _axis, _space, stepS) => times.map((timeS) => clock(timeS, stepS)),
      },
      {
        ...axis,
        size: 44,
        space: 24,
        values: (_, values) => values.map((value) => String(+value.toPrecision(6)).replace("-", "−")),
      },
    ],
    series: [
      {},
      ...series.map((_, index) => ({
        stroke: colourOf(index),
        width: 1.25,
        dash: DASHES[index % DASHES.length]!.map((px) => px * devicePixelRatio),
        points: { show: false },
      })),
    ],
  };
}

export function Plot(props: { id: string; title: string; vessel: Vessel; series: Series[]; shape: Shape }) {
  const { vessel, series, shape } = props;
  const [holder, plot] = [useRef<HTMLDivElement>(null), useRef<uPlot>(null)];
  const latest = vessel.position && !vessel.position.stale ? vessel.position : vessel.status;
  const nowS = latest ? Math.floor(seconds(latest.message.time)) : 0;
  const times = Array.from({ length: SPAN_S + 1 }, (_, index) => nowS - SPAN_S + index);
  const columns = series.map(([key]) => vessel.trends.column(key, times));
  const first = times.findIndex((_, index) => columns.some((column) => column[index] != null));
  const made = JSON.stringify([series, settings.theme, vessel.id]);
  useLayoutEffect(() => {
    const element = holder.current!;
    const made = (plot.current = new uPlot(options(series, shape), [[], ...series.map(() => [])], element));
    const watcher = new ResizeObserver(() =>
      made.setSize({ width: element.clientWidth, height: element.clientHeight }),
    );
    watcher.observe(element);
    return () => (watcher.disconnect(), made.destroy());
  }, [made]);
  useLayoutEffect(() => {
    const from = Math.max(0, Math.min(first, SPAN_S - LEAST_SPAN_S));
    plot.current?.setData([times.slice(from), ...columns.map((column) => column.slice(from))]);
  }, [made, nowS, first]);
  const legend = series.length > 1 && (
    <div class="key">
      {series.map(([, label], index) => (
        <span>
          <svg viewBox="0 0 22 4" aria-hidden="true">
            <path
              d="M0 2h22"
              stroke={colourOf(index)}
              stroke-width="2"
              stroke-dasharray={DASHES[index % DASHES.length]!.join(" ")}
            />
          </svg>
          {label}
        </span>
      ))}
    </div>
  );
  return (
    <Card id={props.id} title={props.title} aside={legend}>
      <div
        class={`plot ${first < 0 ? "blank" : ""}`}
        ref={holder}
        role="img"
        aria-label={props.title}
        data-blank={t("No data")}
      />
    </Card>
  );
}
