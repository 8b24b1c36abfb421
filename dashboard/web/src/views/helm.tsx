/** The helmsman's display, to be read from two metres. */

import { useRef } from "preact/hooks";
import { change, settings } from "../data/settings";
import { lineToSteer, steering, turnDeg } from "../data/steering";
import type { Vessel } from "../data/vessel";
import type { OnLine } from "../schema";
import { bearing, fixed, grouped, knots, length, signed, size } from "../text/format";
import { type Phrase, t } from "../text/translate";
import { LineChoice } from "./controls";
import type { VesselProps } from "./page";
import { Figure, StaleTag } from "./parts";

const SCALES_M = [2, 5, 10, 25, 50, 100, 250, 1000];
const LEAST_AUTOMATIC_M = 10;
const ON_LINE_SHARE = 0.05; // of the bar's half width

const DOUBTS: Record<string, Phrase> = {
  spike: "Spike",
  doubtful: "Suspect",
  "lost-bottom": "Bottom lost",
  "no-tide": "No tide",
  "tide-gap": "No tide",
};

export function Helm({ page, vessel }: VesselProps) {
  const [heard, position] = [vessel.position, vessel.position?.message];
  const line = lineToSteer(page.session);
  const { pipeline, course_deg: course = null } = position ?? {};
  const offDeg = line && course !== null ? turnDeg(Math.round(line.bearing_deg), Math.round(course)) : 0;
  return (
    <>
      <section class="card" id="steering">
        <header>
          <LineChoice page={page} vessel={vessel} />
          <select
            aria-label={t("Scale of the bar")}
            onChange={({ currentTarget: list }) => {
              change({ helmScaleM: Number(list.value) });
              list.blur();
            }}
          >
            {[0, ...SCALES_M].map((metres) => (
              <option value={metres} selected={metres === settings.helmScaleM}>
                {metres ? `± ${length(metres)}` : t("Automatic scale")}
              </option>
            ))}
          </select>
        </header>
        <SteeringBar vessel={vessel} line={line} />
      </section>
      <div id="dials">
        <Figure id="course" of={heard} label={t("Course")} value={bearing(course)}>
          <small>
            {offDeg ? t(offDeg > 0 ? "{0}° right of the line" : "{0}° left of the line", Math.abs(offDeg)) : ""}
          </small>
        </Figure>
        <Figure id="bearing" of={heard} label={t("Line bearing")} value={bearing(line?.bearing_deg)}>
          <small>{position?.heading_deg != null && `${t("Heading")} ${bearing(position.heading_deg)}`}</small>
        </Figure>
        <Figure id="speed" of={heard} label={t("Speed")} value={knots(position?.speed_mps)} unit="kn">
          <small />
        </Figure>
        <Figure id="to-go" of={heard} label={t("To go")} value={grouped(line?.to_go_m, 0)} unit="m">
          <small>{line && line.along_m < 0 && t("{0} m to the start", grouped(-line.along_m, 0))}</small>
        </Figure>
        <DepthFigure vessel={vessel} />
        <Figure id="kp" of={heard} label="KP" value={fixed(pipeline?.kp_km, 3)}>
          <small>{pipeline && `${pipeline.name} ${signed(pipeline.offset_m, 1)} m`}</small>
        </Figure>
      </div>
    </>
  );
}

export function DepthFigure({ vessel: { sounding } }: { vessel: Vessel }) {
  const { depth_m = null, measured_m = null, flags = [] } = sounding?.message ?? {};
  const doubts = flags.flatMap((flag) => (DOUBTS[flag] ? [t(DOUBTS[flag])] : []));
  const raw = depth_m === null && measured_m !== null;
  const metres = depth_m ?? measured_m;
  return (
    <Figure id="depth" of={sounding} label={t("Depth")} value={fixed(metres, (metres ?? 0) >= 1000 ? 0 : 1)} unit="m">
      <small>
        {sounding?.stale ? <StaleTag of={sounding} /> : raw ? t("Below the transducer") : doubts.join(", ")}
      </small>
    </Figure>
  );
}

/** The bar reaches from the vessel, in the middle, towards the line: steer the way it points. */
export function SteeringBar({ vessel: { position: heard }, line }: { vessel: Vessel; line: OnLine | null }) {
  const automatic = useRef(LEAST_AUTOMATIC_M);
  // An old offset is no order to steer by, so it is taken away rather than greyed.
  const live = heard && line && !heard.stale ? steering(heard.message, line) : undefined;
  const ended = (line?.to_go_m ?? 0) < 0;
  const steer = ended && live?.wrongWay ? undefined : live; // in the turn, the line just run is no guide
  const offM = Math.abs(steer?.towardsM ?? 0);
  if (offM > automatic.current || offM < automatic.current / 6) {
    automatic.current =
      SCALES_M.find((metres) => metres >= Math.max(LEAST_AUTOMATIC_M, offM * 1.2)) ?? SCALES_M.at(-1)!;
  }
  const scaleM = settings.helmScaleM || automatic.current;
  const side = !steer
    ? "none"
    : offM < ON_LINE_SHARE * Math.min(scaleM, 25)
      ? "on"
      : steer.towardsM > 0
        ? "right"
        : "left";
  const nothing = !heard ? "No position" : heard.stale ? "Stale position" : ended ? "End of line" : "No line";
  const order = ({ none: nothing, on: "On line", left: "Steer left", right: "Steer right" } as const)[side];
  const reach = steer ? Math.min(1, offM / scaleM) * 50 : 0;
  return (
    <div class={`steering ${side} ${heard?.stale ? "lapsed" : ""}`}>
      <div class="order">
        <Arrow />
        <div>
          <strong>{t(order)}</strong>
          {steer && (
            <span class="reading">
              <b class="value">{offM < 1 ? fixed(offM, 1) : size(offM)}</b>
              <span class="unit">m</span>
            </span>
          )}
          <span class="cautions">
            {steer?.wrongWay && <span class="badge warning">{t("Heading against the line")}</span>}
            {steer && ended && <span class="badge warning">{t("End of line")}</span>}
            {steer && heard?.message.source === "predicted" && <span class="badge warning">{t("Predicted")}</span>}
          </span>
        </div>
        <Arrow />
      </div>
      <div class="bar" aria-hidden="true">
        <i style={{ left: `${(steer?.towardsM ?? 0) < 0 ? 50 - reach : 50}%`, width: `${reach}%` }} />
      </div>
      <div class="ticks" aria-hidden="true">
        {[1, 0.5, 0, 0.5, 1].map((share) => (
          <span>{share ? share * scaleM : "▲"}</span>
        ))}
      </div>
    </div>
  );
}

const Arrow = () => (
  <svg viewBox="0 0 120 100" aria-hidden="true">
    <path d="M0 50L56 0v28h64v44H56v28z" />
  </svg>
);
