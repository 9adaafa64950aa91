// The histogram's data: which interval to ask for, and how buckets become bars.
import { ask } from "../api/client.ts";
import { TimelineDocument, type Interval, type SlotFragment, type TimelineQueryVariables } from "../api/generated.ts";
import type { Search } from "../search/search.ts";
import { day, hour, minute, wallTime, zoneName, type Zone } from "../view/time.ts";
import type { Span } from "../view/view.ts";

export interface Bar extends Span {
  count: number;
  byService: Map<string, number>;
}

export interface Timeline {
  interval: Interval;
  buckets: Bar[];
  total: number;
  /** The busiest services and their counts, by falling count. */
  services: [name: string, count: number][];
  /** The place of each of them in the palette. */
  colors: Map<string, number>;
}

const paletteSize = 8;
const lengths: Record<Interval, number> = { MINUTE: minute, HOUR: hour, DAY: day, WEEK: 7 * day };

/** How many buckets may make one bar. Each divides the next larger unit, so that bars begin at round times. */
const mergers: Record<Interval, number[]> = {
  MINUTE: [1, 2, 5, 10, 15, 30],
  HOUR: [1, 2, 3, 6, 12, 24],
  DAY: [1],
  WEEK: [1],
};

function intervalFor({ from, to }: Span): Interval {
  const length = to - from;
  return length <= 12 * hour ? "MINUTE" : length <= 16 * day ? "HOUR" : length <= 200 * day ? "DAY" : "WEEK";
}

function addCounts(sums: Map<string, number>, counts: Map<string, number>) {
  for (const [service, count] of counts) sums.set(service, (sums.get(service) ?? 0) + count);
}

const lastColors = new Map<string, number>();

/** Lets a service keep its colour from search to search, unless a busier one holds it. */
function assignColors(services: string[]): Map<string, number> {
  const colors = new Map<string, number>();
  const free = new Set(Array(paletteSize).keys());
  for (const service of services) {
    const last = lastColors.get(service) ?? -1;
    if (free.delete(last)) colors.set(service, last);
  }
  for (const service of services.filter((name) => !colors.has(name))) {
    const [color = 0] = free;
    free.delete(color);
    colors.set(service, color);
    lastColors.set(service, color);
  }
  return colors;
}

/** Makes a timeline of a histogram. If that covers less time than was expected, it fetches a finer one. */
export async function toTimeline(
  histogram: SlotFragment[],
  asked: TimelineQueryVariables,
  signal: AbortSignal,
): Promise<Timeline> {
  const { interval } = asked;
  // The first and last bars may be cut by the range. A zoom to them must not reach beyond it.
  const { from: earliest, to: latest } = asked.filter;
  const buckets = histogram.map(({ start, count, groups }, index): Bar => {
    const [from, next] = [Date.parse(start), histogram[index + 1]];
    const byService = new Map(groups.map((group) => [group.value, group.count]));
    const to = next ? Date.parse(next.start) : from + lengths[interval];
    return {
      from: Math.max(from, Date.parse(earliest ?? start)),
      to: latest ? Math.min(to, Date.parse(latest)) : to,
      count,
      byService,
    };
  });
  // The query or the retention may cover less time than the range does.
  const [first, last] = [buckets[0], buckets.at(-1)];
  const finer = first && last ? intervalFor({ from: first.from, to: last.to }) : interval;
  if (lengths[finer] < lengths[interval]) {
    const again = { ...asked, interval: finer };
    return toTimeline((await ask(TimelineDocument, again, signal)).events.histogram, again, signal);
  }

  const sums = new Map<string, number>();
  for (const bucket of buckets) addCounts(sums, bucket.byService);
  const services = [...sums].toSorted((a, b) => b[1] - a[1]);
  const total = buckets.reduce((sum, { count }) => sum + count, 0);
  return { interval, buckets, total, services, colors: assignColors(services.map(([name]) => name)) };
}

export const timelineVariables = ({ filter, span }: Search, zone: Zone): TimelineQueryVariables => ({
  filter,
  interval: intervalFor(span),
  timeZone: zoneName(zone),
  groups: paletteSize,
});

/** Merges neighbouring buckets until there are about as many bars as fit. */
export function toBars({ interval, buckets }: Timeline, room: number, zone: Zone): { bars: Bar[]; step: number } {
  const merger = mergers[interval].find((size) => buckets.length / size <= room) ?? Math.max(...mergers[interval]);
  const step = merger * lengths[interval];
  const slot = (moment: number) => Math.floor(wallTime(moment, zone) / step);
  const bars: Bar[] = [];
  for (const bucket of buckets) {
    const bar = bars.at(-1);
    if (bar && merger > 1 && slot(bar.from) === slot(bucket.from)) {
      bar.to = bucket.to;
      bar.count += bucket.count;
      addCounts(bar.byService, bucket.byService);
    } else {
      bars.push({ ...bucket, byService: new Map(bucket.byService) });
    }
  }
  return { bars, step };
}

const tickSteps = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720].map((minutes) => minutes * minute);

/** The bars that get a label on the axis: those that begin at a round time, with room between them. */
export function tickIndexes(bars: Bar[], step: number, room: number, zone: Zone): number[] {
  const least = Math.ceil(bars.length / Math.max(1, room));
  const every = tickSteps.find((length) => length >= least * step && length % step === 0);
  const round = [...bars.entries()].filter(([, { from }]) => wallTime(from, zone) % (every ?? day) === 0);
  const skip = every ? 1 : Math.ceil(round.length / Math.max(1, room));
  return round.filter((_, place) => place % skip === 0).map(([index]) => index);
}

/** The top of the scale: a round number whose half is whole. */
export function scaleTop(highest: number): number {
  const power = 10 ** Math.floor(Math.log10(Math.max(1, highest)));
  return (
    [1, 1.2, 1.6, 2, 3, 4, 6, 8, 10]
      .map((factor) => Math.round(factor * power))
      .find((top) => top >= highest && top % 2 === 0) ?? highest
  );
}
