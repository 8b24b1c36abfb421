/** The helmsman's display, to be read from two metres. */

import { change, settings } from "../data/settings";
import { lineToSteer, turnDeg } from "../data/steering";
import { bearing, fixed, grouped, knots, length, signed } from "../text/format";
import { t } from "../text/translate";
import { DepthFigure } from "./depth";
import { LineChoice } from "./lines";
import type { VesselProps } from "./page";
import { Figure } from "./parts";
import { SCALES_M, SteeringBar } from "./steering";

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
