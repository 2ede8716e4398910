// Numbers and times, as people read and write them.

// A simulation's clock starts at 0, and the wall's is far beyond this.
const WALL_SECONDS = 1e9;
const NAMES_LISTED = 4;
const HALF_A_DAY = 12 * 3600;

export const count = (number) => number.toLocaleString("en");
export const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const percent = (share) => `${Math.round(100 * share)}%`;
export const inOrder = new Intl.Collator("en", { numeric: true }).compare;
export const isWallTime = (time) => time > WALL_SECONDS;

export function listed(names) {
  const more = names.length - NAMES_LISTED;
  return names.slice(0, NAMES_LISTED).join(", ") + (more > 0 ? ` and ${count(more)} more` : "");
}

export function duration(exact) {
  const seconds = Math.round(exact);
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  if (hours) return `${count(hours)} h ${minutes} min`;
  return minutes ? `${minutes} min ${seconds % 60} s` : `${seconds} s`;
}

const twoDigits = (number) => String(Math.floor(number)).padStart(2, "0");

export const stopwatch = (seconds) =>
  `${Math.floor(seconds / 3600)}:${twoDigits((seconds / 60) % 60)}:${twoDigits(seconds % 60)}`;

/** A planner's time: the time of day, with the date unless it is today, or the time since its start. */
export function timeOfDay(time) {
  if (!isWallTime(time)) return stopwatch(time);
  const date = new Date(1000 * time);
  const clock = [date.getHours(), date.getMinutes(), date.getSeconds()].map(twoDigits).join(":");
  if (date.toDateString() === new Date().toDateString()) return clock;
  return `${date.getFullYear()}-${twoDigits(date.getMonth() + 1)}-${twoDigits(date.getDate())} ${clock}`;
}

const NUMBER = String.raw`(\d+(?:\.\d*)?)`;
const ON_A_STOPWATCH = new RegExp(String.raw`^(?:(?:(\d+):)?(\d+):)?${NUMBER}$`);
const WITH_UNITS = new RegExp(`^(?:${NUMBER}h)?(?:${NUMBER}m(?:in)?)?(?:${NUMBER}s)?$`);

/** The seconds in "90", "1:30", "0:01:30" or "1 min 30 s", and otherwise NaN. */
export function readSeconds(typed) {
  const text = typed.toLowerCase().replace(/\s/g, "");
  const parts = text && (text.match(ON_A_STOPWATCH) ?? text.match(WITH_UNITS));
  return parts ? parts.slice(1).reduce((sum, part = 0) => 60 * sum + Number(part), 0) : NaN;
}

const ON_A_CLOCK = /^(?:(\d{4})-(\d\d)-(\d\d)[ T])?([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?$/;

/** The planner's time that is meant by "in 20 min", or by what `timeOfDay` writes. Otherwise NaN. */
export function readTime(typed, now) {
  const text = typed.trim();
  const [, span] = text.match(/^(?:in\s*)?([\d.]+\s*[hms].*)$/i) ?? [];
  if (span) return now + readSeconds(span);
  if (!isWallTime(now)) return readSeconds(text);
  const [isRead, year, month, day, hours, minutes, seconds = 0] = text.match(ON_A_CLOCK) ?? [];
  if (!isRead) return NaN;
  const date = year ? new Date(year, month - 1, day) : new Date(1000 * now);
  if (year && date.getMonth() !== month - 1) return NaN;
  date.setHours(hours, minutes, seconds, 0);
  // A time that is long past today is tomorrow's, as on a night shift.
  if (!year && date / 1000 < now - HALF_A_DAY) date.setDate(date.getDate() + 1);
  return date / 1000;
}

/** The planner's notes are phrases. One may begin with a name, which keeps its letter case. */
export function sentence(note) {
  const capital = (word) => word[0].toUpperCase() + word.slice(1);
  const ended = /[.!?]$/.test(note) ? note : `${note}.`;
  return note ? ended.replace(/^(an?|the|its?|no|every|there) /, capital) : "";
}
