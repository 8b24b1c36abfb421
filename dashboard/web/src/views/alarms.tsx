/** Active alarms: a bar over every view, and the whole list. */

import { headline } from "../text/alarms";
import { clock } from "../text/format";
import { t } from "../text/translate";
import { settings } from "../data/settings";
import type { Props, VesselProps } from "./page";
import { Card, Icon, State } from "./parts";

export function AlarmBar({ page: { session, operator, buzzer } }: Props) {
  const vessels = [...session.vessels.values()];
  const all = vessels.flatMap((vessel) => vessel.alarms.map((alarm) => ({ vessel, alarm })));
  const first = all.findLast(({ alarm }) => !alarm.acknowledged) ?? all.at(-1);
  if (!first || !session.connected) return null;
  const { vessel, alarm } = first;
  return (
    <div id="alarm-bar" class={alarm.acknowledged ? "acknowledged" : ""} role="alert">
      <Icon name="warning" />
      <p>
        <strong>{(session.fleet ? `${vessel.id} · ` : "") + headline(alarm)}</strong>{" "}
        <span lang="en">{alarm.text}</span>
      </p>
      {all.length > 1 && <a href={session.fleet ? "#chart" : "#quality"}>{t("+{0} more", all.length - 1)}</a>}
      {!alarm.acknowledged && settings.sound && buzzer.blocked && <small>{t("Touch the page to allow sound")}</small>}
      {alarm.acknowledged ? (
        <small>{t("Acknowledged")}</small>
      ) : (
        <button onClick={() => operator.acknowledge(vessel, [alarm])}>{t("Acknowledge")}</button>
      )}
    </div>
  );
}

export function AlarmList({ page, vessel }: VesselProps) {
  return (
    <Card id="alarms" title={t("Alarms")}>
      {!vessel.alarms.length && <State tone="good">{t("None active")}</State>}
      <ul class="entries">
        {vessel.alarms.map((alarm) => (
          <li>
            <div>
              <State tone={alarm.acknowledged ? "warning" : "danger"}>{headline(alarm)}</State>
              <p>
                {clock(alarm.since)} · <span lang="en">{alarm.text}</span>
              </p>
            </div>
            {alarm.acknowledged ? (
              <small>{t("Acknowledged")}</small>
            ) : (
              <button onClick={() => page.operator.acknowledge(vessel, [alarm])}>{t("Acknowledge")}</button>
            )}
          </li>
        ))}
      </ul>
    </Card>
  );
}
