/** What is known of one vessel, and how old each part of it is. */

import type { ActiveAlarm, Alarm, Event, Fix, FixRange, Message, Position, Sounding, Status } from "../schema";
import { Heard, seconds } from "./age";
import { Rows } from "./rows";
import { Trends } from "./trends";

const MAX_EVENTS = 4000;
const MAX_ALARM_LOG = 200;

export type Reading = FixRange & { fix: Fix };
export const alarmKey = (alarm: ActiveAlarm): string => JSON.stringify([alarm.code, alarm.subject, alarm.since]);

export class Vessel {
  status?: Heard<Status>;
  position?: Heard<Position>;
  sounding?: Heard<Sounding>;
  /** By device. */
  readonly fixes = new Map<string, Heard<Fix>>();
  /** By device and station. */
  readonly readings = new Map<string, Heard<Reading>>();
  events: Event[] = [];
  alarmLog: Alarm[] = [];
  /** Acknowledged on this display only, where the daemon takes no actions. */
  readonly silenced = new Set<string>();
  readonly trends = new Trends();
  readonly track: Rows;
  readonly soundings: Rows;

  constructor(
    readonly id: string,
    trackRows: number,
    soundingRows: number,
  ) {
    this.track = new Rows(trackRows);
    this.soundings = new Rows(soundingRows);
  }

  get simulated(): boolean {
    return Boolean(this.status?.message.simulated || this.position?.message.simulated);
  }

  /** Whether the position rests only on fixes that failed their tests. */
  private get suspect(): boolean {
    const source = this.position?.message.source ?? "";
    const behind = [...this.fixes.values()].filter(({ message, stale }) => !stale && source.includes(message.source));
    return behind.length > 0 && behind.every(({ message }) => message.status === "suspect");
  }

  /** Why a fresh position should not be taken at its word. */
  get doubt(): "Predicted" | "Suspect" | undefined {
    return this.position?.message.source === "predicted" ? "Predicted" : this.suspect ? "Suspect" : undefined;
  }

  get staleParts(): number {
    return [this.position, ...this.fixes.values(), ...this.readings.values()].filter((heard) => heard?.stale).length;
  }

  /** The newest, of any device. */
  latestFix(source: Fix["source"]): Heard<Fix> | undefined {
    return [...this.fixes.values()]
      .filter(({ message }) => message.source === source)
      .sort((a, b) => a.ageS - b.ageS)[0];
  }

  get alarms(): ActiveAlarm[] {
    return (this.status?.message.alarms ?? []).map((alarm) =>
      this.silenced.has(alarmKey(alarm)) ? { ...alarm, acknowledged: true } : alarm,
    );
  }

  /** The message that this one would replace. */
  latestLike(message: Message): Message | undefined {
    if (message.type === "fix") return this.fixes.get(message.device)?.message;
    return message.type === "event" || message.type === "alarm" ? undefined : this[message.type]?.message;
  }

  take(message: Message, ageS: number): void {
    this.remember(message);
    if (message.type === "status") {
      this.status = new Heard(message, ageS);
      if (!message.alarms.length) this.silenced.clear();
    } else if (message.type === "position") this.position = new Heard(message, ageS);
    else if (message.type === "sounding") this.sounding = new Heard(message, ageS);
    else if (message.type === "fix") {
      this.fixes.set(message.device, new Heard(message, ageS));
      for (const range of message.ranges) {
        this.readings.set(`${message.device}\n${range.station}`, new Heard({ ...range, fix: message }, ageS));
      }
    }
  }

  /** Adds to the plots and lists. A message may come twice, live and from the daemon's record. */
  remember(message: Message): void {
    const timeS = seconds(message.time);
    if (message.type === "fix") {
      for (const range of message.ranges) this.trends.add(`residual ${range.station}`, timeS, range.residual_m);
      this.trends.add(`ellipse ${message.source}`, timeS, message.ellipse95.major_m);
    } else if (message.type === "position") {
      this.trends.add("ellipse", timeS, message.ellipse95.major_m);
      this.trends.add("separation", timeS, message.separation_m);
    } else if (message.type === "sounding") {
      this.trends.add(`depth ${message.device}`, timeS, message.depth_m);
    } else if (message.type === "event") {
      insert(this.events, message);
      if (this.events.length > MAX_EVENTS) this.events.splice(Math.max(0, this.events.findIndex(isRoutine)), 1);
    } else if (message.type === "alarm") {
      insert(this.alarmLog, message);
      if (this.alarmLog.length > MAX_ALARM_LOG) this.alarmLog.shift();
    }
  }
}

export const isRoutine = (event: Event): boolean => event.kind === "distance" || event.kind === "time";

function insert<T extends Message>(list: T[], message: T): void {
  const before = list.findLastIndex((other) => other.seq <= message.seq);
  if (list[before]?.seq !== message.seq) list.splice(before + 1, 0, message);
}
