/** The surveyor's view: can the position be trusted, and if not, why. */

import type { Vessel } from "../data/vessel";
import { fixed, size, sourceName, UNKNOWN } from "../text/format";
import { t } from "../text/translate";
import { AlarmList } from "./alarms";
import { DeviceTable, RawLines } from "./devices";
import type { VesselProps } from "./page";
import { Card, Empty, Figure, StaleTag } from "./parts";
import { Plot, type Series } from "./plot";
import { FixState, stationNames, StationTable } from "./stations";

export function Quality({ page, vessel }: VesselProps) {
  const stations = stationNames({ page, vessel });
  const sources = [...new Set([...vessel.fixes.values()].map(({ message }) => message.source))].sort().reverse();
  const ellipses = sources.map((source): Series => [`ellipse ${source}`, sourceName(source)]);
  const depths = vessel.trends.keys("depth ").map((key): Series => [key, key.replace("depth ", "")]);
  return (
    <>
      <div class="column">
        <Card id="stations" title={t("Stations")} aside={stations.length > 0 && <FixState vessel={vessel} />}>
          {stations.length ? (
            <StationTable page={page} vessel={vessel} />
          ) : (
            <Empty>{t("This survey has no stations.")}</Empty>
          )}
          <Statistics vessel={vessel} />
        </Card>
        <AlarmList page={page} vessel={vessel} />
        <Card id="devices" title={t("Devices")} aside={<StaleTag of={vessel.status} />}>
          <DeviceTable vessel={vessel} whole />
        </Card>
        {!page.session.fleet && page.session.connected && <RawLines vessel={vessel} />}
      </div>
      <div class="column plots">
        <Plot
          id="residuals"
          title={`${t("Residuals")}, m`}
          vessel={vessel}
          shape="lanes"
          series={stations.map((name) => [`residual ${name}`, name])}
        />
        <Plot
          id="ellipses"
          title={`${t("95% semi-major axis")}, m`}
          vessel={vessel}
          shape="from-zero"
          series={[["ellipse", t("Position")], ...ellipses]}
        />
        <Plot
          id="separation"
          title={`${t("GNSS to ranges")}, m`}
          vessel={vessel}
          shape="from-zero"
          series={[["separation", ""]]}
        />
        <Plot id="profile" title={`${t("Depth")}, m`} vessel={vessel} shape="downwards" series={depths} />
      </div>
    </>
  );
}

function Statistics({ vessel }: { vessel: Vessel }) {
  const heard = vessel.latestFix("ranges") ?? vessel.latestFix("gnss");
  const fix = heard?.message;
  return (
    <div class="figures statistics">
      <Figure of={heard} label="HDOP" value={fixed(fix?.hdop, 1)} />
      <Figure
        of={heard}
        label={t("Angle of cut")}
        value={fix?.cut_deg == null ? UNKNOWN : `${fixed(fix.cut_deg, 0)}°`}
      />
      <Figure of={heard} label={t("Unit variance")} value={fixed(fix?.unit_variance, 2)} />
      <Figure of={heard} label={t("Ext. reliability")} value={size(fix?.external_reliability_m)} unit="m" />
      <Figure
        of={vessel.position}
        label={t("GNSS to ranges")}
        value={size(vessel.position?.message.separation_m)}
        unit="m"
      />
    </div>
  );
}
