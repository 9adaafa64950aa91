// What the view asks of the gateway.
import type { Effect, EventFilter } from "../api/generated.ts";
import { useViewer } from "../session/viewer.ts";
import { minute } from "../view/time.ts";
import { changeView, currentView, defaultRange, presets, useView, type Range, type Span } from "../view/view.ts";
import { term, withTerm } from "./terms.ts";

export interface Search {
  filter: EventFilter;
  /** The filter without the time range. */
  conditions: EventFilter;
  span: Span;
  /** Changes whenever the answers should be fetched anew. */
  asOf: number;
}

/** The source of the gateway's records of each read. Any producer can give their service, but no agent this. */
export const ownSource = "trail serve";
const ownEvents: EventFilter = { query: term("source", ownSource) };

/** Whoever searches for the gateway's records of each read should find them without a further step. */
export const namesOwnEvents = (query: string) => /trailkeep|trail serve/i.test(query);

const effectNames = { read: "READ", change: "CHANGE" } satisfies Record<string, Effect>;

/** The view's range. Under trail open, all time is the time that the events span. */
export function useRange(): Range {
  const { range, loaded, live } = useView();
  return range === "all" && loaded && !live ? loaded : range;
}

export function useSearch(): Search {
  const { query, effect, reads, alert, asOf } = useView();
  const range = useRange();
  const viewer = useViewer();
  // Alerts are among the gateway's own events, and have a page of their own.
  const unwanted = alert || namesOwnEvents(query) ? undefined : reads ? { alerts: {} } : ownEvents;
  const effects = effect ? [effectNames[effect]] : undefined;
  const conditions = { query: query || undefined, effects, not: unwanted, ofAlert: alert || undefined };
  if (typeof range !== "string") {
    const [from, to] = [range.from, range.to].map((moment) => new Date(moment).toISOString());
    return { filter: { ...conditions, from, to }, conditions, span: range, asOf };
  }
  const from = Math.floor((asOf - presets[range].length) / minute) * minute;
  return {
    // No end is set, because an event's clock may be ahead of this one.
    filter: range === "all" ? conditions : { ...conditions, from: new Date(from).toISOString() },
    conditions,
    span: { from: Math.max(from, Date.parse(viewer.searchableSince)), to: asOf },
    asOf,
  };
}

/** A range that the visitor has not chosen follows the query. */
export function changeQuery(query: string): void {
  const view = currentView();
  changeView({ query, range: view.range === defaultRange(view.query) ? defaultRange(query) : view.range });
}

export const narrowBy = (term: string) => changeQuery(withTerm(currentView().query, term));
