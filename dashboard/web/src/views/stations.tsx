/** Each station's last range, and whether the fix used it. */

import type { Heard } from "../data/age";
import type { Reading, Vessel } from "../data/vessel";
import { age, fixed, grouped, signed, size } from "../text/format";
import { type Phrase, t } from "../text/translate";
import type { VesselProps } from "./page";
import { staleClass, StaleTag, State, Table } from "./parts";

const REASONS: Record<NonNullable<Reading["reason"]>, Phrase> = {
  blunder: "Blunder",
  frozen: "Frozen",
  faulty: "Faulty",
  disabled: "Taken out",
};

export function FixState({ vessel }: { vessel: Vessel }) {
  const fix = vessel.latestFix("ranges");
  if (!fix) return <State tone="idle">{t("No fix")}</State>;
  if (fix.stale) return <StaleTag of={fix} />;
  const states = {
    good: ["good", "Good fix"],
    unchecked: ["warning", "Unchecked"],
    suspect: ["danger", "Suspect"],
  } as const;
  const [tone, phrase] = states[fix.message.status];
  return <State tone={tone}>{t(phrase)}</State>;
}

function Use({ heard, out }: { heard?: Heard<Reading>; out: boolean }) {
  if (out) return <State tone="warning">{t("Taken out")}</State>;
  if (!heard) return <State tone="idle">{t("No range")}</State>;
  if (heard.stale) return <State tone="idle">{t("Stale")}</State>;
  const { used, reason } = heard.message;
  return used ? (
    <State tone="good">{t("Used")}</State>
  ) : (
    <State tone="danger">{t(reason ? REASONS[reason] : "Not used")}</State>
  );
}

export function stationNames({ page, vessel }: VesselProps): string[] {
  const configured = page.session.layout?.stations.map(({ name }) => name) ?? [];
  return [...new Set([...configured, ...[...vessel.readings.values()].map(({ message }) => message.station)])];
}

export function StationTable({ page, vessel, brief }: VesselProps & { brief?: boolean }) {
  const readings = [...vessel.readings.values()];
  const devices = new Set(readings.map(({ message }) => message.fix.device));
  const rows = stationNames({ page, vessel }).flatMap((name) => {
    const own = readings.filter(({ message }) => message.station === name);
    return (own.length ? own : [undefined]).map((heard) => ({ name, heard }));
  });
  const more = brief ? [] : [">w", `>${t("MDE")}, m`, `>${t("Age")}`];
  const acts = !brief && page.session.canAct;
  return (
    <Table
      headings={[t("Station"), `>${t("Range")}, m`, `>${t("Residual")}, m`, ...more, t("State"), ...(acts ? [""] : [])]}
    >
      {rows.map(({ name, heard }) => {
        const [reading, out] = [heard?.message, vessel.status?.message.disabled_stations.includes(name) ?? false];
        return (
          <tr class={staleClass(heard)}>
            <th scope="row">
              {name}
              {devices.size > 1 && reading && <small> {reading.fix.device}</small>}
            </th>
            <td class="number value">{grouped(reading?.range_m, (reading?.range_m ?? 0) < 1000 ? 2 : 1)}</td>
            <td class="number value">{signed(reading?.residual_m, 2)}</td>
            {!brief && <td class="number value">{fixed(reading?.w, 1)}</td>}
            {!brief && <td class="number value">{size(reading?.mde_m)}</td>}
            {!brief && <td class="number age">{age(heard?.ageS)}</td>}
            <td class="use">
              <Use heard={heard} out={out} />
            </td>
            {acts && (
              <td class="number">
                <button onClick={() => page.operator.act({ action: "set-station", name, enabled: out })}>
                  {t(out ? "Put back" : "Take out")}
                </button>
              </td>
            )}
          </tr>
        );
      })}
    </Table>
  );
}
