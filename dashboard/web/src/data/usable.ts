/** A fleet's broker passes on whatever is published, by any version. One bad message must not stop the page. */

import type { Message } from "../schema";

const SCHEMA = 1;

const isText = (value: unknown): boolean => typeof value === "string";
const areNumbers = (...values: unknown[]): boolean => values.every((value) => typeof value === "number");

/** Whether it has the parts that the page reaches into. */
export function usable(message: Message): boolean {
  try {
    if (message.schema !== SCHEMA || !isText(message.time) || Number.isNaN(Date.parse(message.time))) return false;
    if (message.type === "status") {
      const devices = message.devices.every(({ name, refusals }) => isText(name) && refusals);
      return devices && message.alarms.every(({ code }) => isText(code)) && message.disabled_stations.every(isText);
    }
    if (message.type === "sounding") return message.flags.every(isText);
    if (message.type === "event") return isText(message.text) && message.flags.every(isText);
    if (message.type === "alarm") return isText(message.code);
    if (message.type === "fix" && !message.ranges.every(({ station }) => isText(station))) return false;
    const { lat, lon, grid, ellipse95 } = message;
    return areNumbers(lat, lon, grid.easting, grid.northing, ellipse95.major_m) && isText(grid.name);
  } catch {
    return false;
  }
}
