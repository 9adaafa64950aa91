export type Zone = "local" | "utc";

export const minute = 60_000;
export const hour = 60 * minute;
export const day = 24 * hour;

export const zoneName = (zone: Zone) => (zone === "utc" ? "UTC" : Intl.DateTimeFormat().resolvedOptions().timeZone);

const offsetAt = (moment: number, zone: Zone) => (zone === "utc" ? 0 : -new Date(moment).getTimezoneOffset() * minute);

/** The moment shifted so that its UTC reading is what a clock in the zone shows. */
export const wallTime = (moment: number, zone: Zone) => moment + offsetAt(moment, zone);

/** 2026-12-18 21:04:05 */
export function formatTime(moment: number | string, zone: Zone): string {
  return new Date(wallTime(new Date(moment).getTime(), zone)).toISOString().slice(0, 19).replace("T", " ");
}

/** With every digit of the second that the event has, and the offset. */
export function formatExactTime(time: string, zone: Zone): string {
  const offset = offsetAt(Date.parse(time), zone);
  const suffix =
    offset === 0 ? "UTC" : (offset < 0 ? "-" : "+") + new Date(Math.abs(offset)).toISOString().slice(11, 16);
  return `${formatTime(time, zone)}${/\.\d+/.exec(time)?.[0].padEnd(4, "0") ?? ""} ${suffix}`;
}

const monthAndDay = new Intl.DateTimeFormat("en", { month: "short", day: "numeric", timeZone: "UTC" });

const yearOf = (moment: number, zone: Zone) => new Date(wallTime(moment, zone)).getUTCFullYear();

/** Dec 18, or outside this year Dec 18, 2023 */
export function formatDay(moment: number, zone: Zone): string {
  const date = monthAndDay.format(wallTime(moment, zone));
  const year = yearOf(moment, zone);
  return year === yearOf(Date.now(), zone) ? date : `${date}, ${year}`;
}

export const formatClock = (moment: number, zone: Zone) => formatTime(moment, zone).slice(11, 16);

/** Dec 18, 09:00 */
export const formatMoment = (moment: number, zone: Zone) => `${formatDay(moment, zone)}, ${formatClock(moment, zone)}`;

/** Dec 18, 09:00 – 11:30, naming a day only where it is new and a time only where one is not midnight. */
export function formatSpan(from: number, to: number, zone: Zone): string {
  const [firstDay, lastDay] = [formatDay(from, zone), formatDay(to - 1, zone)];
  if (wallTime(from, zone) % day === 0 && wallTime(to, zone) % day === 0) {
    return firstDay === lastDay ? firstDay : `${firstDay} – ${lastDay}`;
  }
  const endDay = firstDay === lastDay ? "" : `${formatDay(to, zone)}, `;
  return `${formatMoment(from, zone)} – ${endDay}${formatClock(to, zone)}`;
}

/** Reads the value of a datetime-local input. */
export const parseWallTime = (text: string, zone: Zone) => Date.parse(zone === "utc" ? `${text}Z` : text);

export function formatDuration(length: number): string {
  const [unit, name] =
    length >= 2 * day
      ? [day, "day"]
      : length >= hour
        ? [hour, "hour"]
        : length >= minute
          ? [minute, "minute"]
          : [1000, "second"];
  const count = Math.max(0, Math.floor(length / unit));
  return `${count} ${name}${count === 1 ? "" : "s"}`;
}

export function formatAge(time: string, now: number): string {
  const age = now - Date.parse(time);
  if (Math.abs(age) < minute) return "just now";
  return age > 0 ? `${formatDuration(age)} ago` : `in ${formatDuration(-age)}`;
}
