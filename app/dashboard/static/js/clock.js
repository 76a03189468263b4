// The zone in which times are shown: the browser's own, unless its owner has chosen UTC.

import { withStorage } from "./storage.js";

const ITEM = "breakline.utc";
const NAMES = new Intl.DateTimeFormat("en-US", { timeZoneName: "short" });

let utc = withStorage(() => localStorage.getItem(ITEM)) === "true";

export const showsUtc = () => utc;

export function toggleUtc() {
  utc = !utc;
  withStorage(() => localStorage.setItem(ITEM, utc));
}

export const localZone = () => NAMES.resolvedOptions().timeZone;

/** The milliseconds by which the clock is ahead of UTC at a moment. */
export const offsetAt = (moment) => (utc ? 0 : -6e4 * new Date(moment).getTimezoneOffset());

export const zoneAt = (moment) =>
  utc ? "UTC" : NAMES.formatToParts(moment).find(({ type }) => type === "timeZoneName").value;

/** As in 2026-03-02T14:05:00, which is also what a datetime-local field holds. */
export const onClock = (moment) => new Date(moment + offsetAt(moment)).toISOString().slice(0, 19);

/** The reverse of `onClock`, as an instant for the service. */
export const fromClock = (text) => new Date(utc ? `${text}Z` : text).toISOString();
