/** The clock and the local zone, which the engine imports. Times are seconds since the epoch. */

function offset(date: Date): number {
  return -60 * date.getTimezoneOffset();
}

let known = { key: "", name: "" };

/** The abbreviation that English has for the zone, or else its offset, as in `+0530`. */
function nameAt(seconds: number): string {
  const date = new Date(seconds * 1000);
  // The part in parentheses is the zone's long name, and asking `Intl` is slow.
  const key = date.toTimeString().slice("00:00:00 GMT".length);
  if (key !== known.key) {
    const names = ["en-US", "en-GB", "en-AU", "en-IN"].map((locale) => {
      const parts = new Intl.DateTimeFormat(locale, { timeZoneName: "short" }).formatToParts(date);
      return parts.find((part) => part.type === "timeZoneName")?.value ?? "";
    });
    const name = names.find((name) => /^[A-Z]{3,}$/.test(name)) ?? key.slice(0, 5).replace(/00$/, "");
    known = { key, name };
  }
  return known.name;
}

export const host = {
  now: (): number => Date.now(),
  zone_offset: (seconds: number): number => offset(new Date(seconds * 1000)),
  is_summer_time(seconds: number): boolean {
    const date = new Date(seconds * 1000);
    const inMonth = (month: number) => offset(new Date(new Date(date).setMonth(month)));
    return offset(date) > Math.min(inMonth(0), inMonth(6));
  },
  zone_name_byte: (seconds: number, index: number): number => nameAt(seconds).charCodeAt(index) || 0,
};
