// The view: all that the console shows, as the URL holds it.
import { namesTime } from "../search/terms.ts";
import { recall, remember } from "../session/storage.ts";
import { createSignal, useSignal } from "../ui/signal.ts";
import { day, hour, minute, type Zone } from "./time.ts";

export const presets = {
  "15m": { label: "Last 15 minutes", length: 15 * minute },
  "1h": { label: "Last hour", length: hour },
  "6h": { label: "Last 6 hours", length: 6 * hour },
  "24h": { label: "Last 24 hours", length: day },
  "7d": { label: "Last 7 days", length: 7 * day },
  "30d": { label: "Last 30 days", length: 30 * day },
  all: { label: "All searchable time", length: Infinity },
};

export type Preset = keyof typeof presets;
export interface Span {
  from: number;
  to: number;
}
export type Range = Preset | Span;

export const panelTabs = ["details", "history", "json"] as const;

export const effects = ["change", "read"] as const;

export const severities = ["critical", "high", "medium", "low", "informational"] as const;

const pages = ["events", "alerts", "health"] as const;

export const mostColumns = 8;

export interface View {
  page: (typeof pages)[number];
  query: string;
  range: Range;
  /** Whether to list only changes, only reads, or all events. */
  effect: (typeof effects)[number] | "";
  /** The attributes that have a column. */
  columns: string[];
  oldestFirst: boolean;
  live: boolean;
  /** Whether to list the gateway's own records of each read. */
  reads: boolean;
  zone: Zone;
  /** The ID of the event whose panel is open, or "". */
  event: string;
  tab: (typeof panelTabs)[number];
  /** The ID of the alert whose events are listed, or "". */
  alert: string;
  /** These narrow the alerts page. A rule goes by its title. */
  severity: (typeof severities)[number] | "";
  rule: string;
}

/** Under trail open, the time that the events span. */
let loadedSpan: Span | undefined;

/** The next search takes it for all searchable time, which is then the default. */
export function setLoadedSpan(span: Span | undefined): void {
  const wasSet = loadedSpan !== undefined;
  loadedSpan = span;
  if (wasSet !== (span !== undefined)) readAddress();
}

/** A query that names a time needs no other bound. */
export const defaultRange = (query: string): Preset => (loadedSpan || namesTime(query) ? "all" : "7d");

function parseRange(parameters: URLSearchParams): Range {
  const [from, to] = [Date.parse(parameters.get("from") ?? ""), Date.parse(parameters.get("to") ?? "")];
  if (from < to) return { from, to };
  // An alert may be of any age.
  const name = parameters.get("range") ?? (parameters.has("alert") ? "all" : "");
  return Object.hasOwn(presets, name) ? (name as Preset) : defaultRange(parameters.get("q") ?? "");
}

function parseView(search: string): View {
  const parameters = new URLSearchParams(search);
  const range = parseRange(parameters);
  const oldestFirst = parameters.get("order") === "oldest";
  return {
    page: pages.find((page) => page === parameters.get("page")) ?? "events",
    query: parameters.get("q") ?? "",
    range,
    effect: effects.find((effect) => effect === parameters.get("is")) ?? "",
    columns: [...new Set(parameters.getAll("col"))].slice(0, mostColumns),
    oldestFirst,
    live: parameters.get("live") === "1" && typeof range === "string" && !oldestFirst,
    reads: parameters.get("reads") === "1",
    zone: parameters.get("tz") === "utc" ? "utc" : "local",
    event: parameters.get("event") ?? "",
    tab: panelTabs.find((tab) => tab === parameters.get("tab")) ?? "details",
    alert: parameters.get("alert") ?? "",
    severity: severities.find((severity) => severity === parameters.get("severity")) ?? "",
    rule: parameters.get("rule") ?? "",
  };
}

const stamp = (moment: number) => new Date(moment).toISOString().replace(".000", "");

/** The address of a view, without what is at its default. */
export function viewAddress(view: View): string {
  const { range } = view;
  const values = {
    page: view.page !== "events" && view.page,
    alert: view.alert,
    severity: view.page === "alerts" && view.severity,
    rule: view.page === "alerts" && view.rule,
    q: view.query,
    is: view.effect,
    ...(typeof range === "string"
      ? { range: range !== (view.alert ? "all" : defaultRange(view.query)) && range }
      : { from: stamp(range.from), to: stamp(range.to) }),
    order: view.oldestFirst && "oldest",
    live: view.live && "1",
    reads: view.reads && "1",
    tz: view.zone === "utc" && "utc",
    event: view.event,
    tab: view.event && view.tab !== "details" && view.tab,
  };
  const search = new URLSearchParams(
    Object.entries(values).filter((entry): entry is [string, string] => Boolean(entry[1])),
  );
  for (const column of view.columns) search.append("col", column);
  return search.size > 0 ? `/?${search.toString().replaceAll("%3A", ":").replaceAll("%40", "@")}` : "/";
}

/** asOf is the moment that a range such as "the last hour" counts back from, and loaded the span at that moment. */
const thisMoment = () => ({ asOf: Date.now(), loaded: loadedSpan });

const current = createSignal({ ...parseView(""), ...thisMoment() });

/** The same for views that list the same events. */
export const searchOf = ({ page, query, range, effect, oldestFirst, reads, alert }: View) =>
  JSON.stringify([page, query, range, effect, oldestFirst, reads, alert]);

function readAddress() {
  const [before, view] = [current.get(), parseView(location.search)];
  // The same list stays the same object, so that rows are not drawn again.
  const columns = JSON.stringify(view.columns) === JSON.stringify(before.columns) ? before.columns : view.columns;
  current.set({ ...before, ...view, columns, ...(searchOf(view) !== searchOf(before) && thisMoment()) });
}

export const refreshView = () => current.set({ ...current.get(), ...thisMoment() });

export const useView = () => useSignal(current);
export const currentView = current.get;

/** Takes the view from the address bar, now and on Back and Forward. A bare address gets the zone last chosen. */
export function followAddress(): void {
  addEventListener("popstate", readAddress);
  readAddress();
  if (location.search === "" && recall<Zone>("localStorage", "zone") === "utc") changeView({ zone: "utc" }, "replace");
}

export function changeView(change: Partial<View>, entry: "push" | "replace" = "push"): void {
  const address = viewAddress({ ...current.get(), ...change });
  if (change.zone) remember("localStorage", "zone", change.zone);
  if (address === viewAddress(current.get())) return;
  history[entry === "push" ? "pushState" : "replaceState"](null, "", address);
  readAddress();
}

export function toggleColumn(key: string): void {
  const { columns } = current.get();
  changeView({ columns: columns.includes(key) ? columns.filter((other) => other !== key) : [...columns, key] });
}
