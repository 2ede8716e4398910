// Numbers and times, as people read and write them.

// A simulation's clock starts at 0, and the wall's is far beyond this.
const WALL_SECONDS = 1e9;

export const count = (number) => number.toLocaleString("en");
export const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const percent = (share) => `${Math.round(100 * share)}%`;
export const inOrder = new Intl.Collator("en", { numeric: true }).compare;
export const isWallTime = (time) => time > WALL_SECONDS;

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

/** The planner's notes are phrases. One may begin with a name, which keeps its letter case. */
export function sentence(note) {
  const capital = (word) => word[0].toUpperCase() + word.slice(1);
  const ended = /[.!?]$/.test(note) ? note : `${note}.`;
  return note ? ended.replace(/^(an?|the|its?|no|every|there) /, capital) : "";
}
