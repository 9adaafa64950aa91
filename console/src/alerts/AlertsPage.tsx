import { keepPreviousData, useInfiniteQuery, useQuery } from "@tanstack/react-query";
import { useState } from "react";
import { ask, paging } from "../api/client.ts";
import {
  AlertCountsDocument,
  AlertsDocument,
  type AlertedFragment,
  type AlertSeverity,
  type EventFilter,
  type TallyFragment,
} from "../api/generated.ts";
import { RangePicker } from "../search/RangePicker.tsx";
import { useSearch } from "../search/search.ts";
import { describeScope, useViewer } from "../session/viewer.ts";
import { FiltersToggle, IconButton } from "../ui/buttons.tsx";
import { useShortcuts } from "../ui/hooks.ts";
import { Icon } from "../ui/Icon.tsx";
import { Failure, Loading, MoreButton, Notice, PartFailure } from "../ui/states.tsx";
import { brief, countOf, formatCount, titleCase } from "../ui/text.ts";
import { formatTime } from "../view/time.ts";
import { changeView, refreshView, severities, useView } from "../view/view.ts";
import { ViewLink } from "../view/ViewLink.tsx";
import { Facts, SeverityBadge, spanOf } from "./parts.tsx";

/** The view's alerts, and the same without one of the two choices, for that choice's counts. */
function useFilters(): Record<"all" | "ofRule" | "ofSeverity", EventFilter> {
  const { severity, rule } = useView();
  const { from, to } = useSearch().filter;
  const alerts = { severities: severity ? [severity.toUpperCase() as AlertSeverity] : [] };
  const names = rule ? [rule] : [];
  return {
    all: { from, to, alerts, names },
    ofRule: { from, to, alerts: {}, names },
    ofSeverity: { from, to, alerts },
  };
}

export function AlertsPage() {
  const { asOf, severity, rule } = useView();
  const viewer = useViewer();
  const filters = useFilters();
  const [filtering, setFiltering] = useState(false);
  useShortcuts({ r: refreshView });
  const counts = useQuery({
    queryKey: ["alert counts", filters, asOf],
    queryFn: ({ signal }) => ask(AlertCountsDocument, filters, signal),
    placeholderData: keepPreviousData,
  });
  const found = counts.data?.ofRule.severities ?? [];
  const bySeverity = severities.flatMap((name) => found.filter(({ value }) => value === name));

  return (
    <main className="events alerts" data-filtering={filtering ? "" : undefined}>
      <div className="toolbar">
        <h1>{counts.data ? countOf(counts.data.all.totalCount, "alert") : "Alerts"}</h1>
        <IconButton icon="refresh" label="Look again" onClick={refreshView} />
        <FiltersToggle open={filtering} onChange={setFiltering} />
        <RangePicker />
      </div>
      <aside className="facets" aria-label="Filters" aria-busy={counts.isPlaceholderData}>
        <div className="scope">
          <p className="muted">
            You see the alerts on {describeScope(viewer)}
            {viewer.reservedFields.length > 0 && ", unless their rule reads something that is hidden from you"}.
          </p>
        </div>
        {counts.error && <PartFailure what="The filters" error={counts.error} retry={counts.refetch} />}
        <Choices
          title="Severity"
          tallies={bySeverity}
          label={titleCase}
          chosen={severity}
          choose={(value) => changeView({ severity: severities.find((name) => name === value) ?? "" })}
        />
        <Choices
          title="Rule"
          tallies={counts.data?.ofSeverity.rules ?? []}
          label={brief}
          chosen={rule}
          choose={(value) => changeView({ rule: value })}
        />
      </aside>
      <div className="results">
        <AlertList filter={filters.all} />
      </div>
    </main>
  );
}

interface ChoicesProps {
  title: string;
  tallies: TallyFragment[];
  label: (value: string) => string;
  chosen: string;
  choose: (value: string) => void;
}

function Choices({ title, tallies, label, chosen, choose }: ChoicesProps) {
  // A choice without alerts stays, so that it can be undone.
  const missing = chosen && !tallies.some(({ value }) => value === chosen) ? [{ value: chosen, count: 0 }] : [];
  const all = [...tallies, ...missing];
  if (all.length === 0) return null;
  return (
    <details className="facet" open aria-label={title}>
      <summary>
        {title}
        <Icon name="down" />
      </summary>
      <ul>
        {all.map(({ value, count }) => (
          <li key={value}>
            <button
              type="button"
              aria-pressed={value === chosen}
              title={label(value)}
              onClick={() => choose(value === chosen ? "" : value)}
            >
              {value === chosen && <Icon name="check" />}
              <span className="cut">{label(value)}</span> <span className="count">{formatCount(count)}</span>
            </button>
          </li>
        ))}
      </ul>
    </details>
  );
}

function AlertList({ filter }: { filter: EventFilter }) {
  const { asOf } = useView();
  const list = useInfiniteQuery({
    ...paging,
    queryKey: ["alerts", filter, asOf],
    queryFn: async ({ pageParam: after, signal }) => (await ask(AlertsDocument, { filter, after }, signal)).events,
    placeholderData: keepPreviousData,
  });
  const alerts = list.data?.pages.flatMap((page) => page.nodes);
  if (!alerts) return list.error ? <Failure error={list.error} retry={refreshView} /> : <Loading what="alerts" />;
  if (alerts.length === 0) return <NoAlerts />;
  return (
    <div className="alert-list" aria-busy={list.isPlaceholderData}>
      <ul aria-label="Alerts">
        {alerts.map((event) => (
          <AlertRow key={event.id} event={event} />
        ))}
      </ul>
      {list.error && <PartFailure what="The alerts" error={list.error} retry={list.fetchNextPage} />}
      <MoreButton label="Show older alerts" list={list} />
    </div>
  );
}

function AlertRow({ event }: { event: AlertedFragment }) {
  const { zone } = useView();
  const { alert } = event;
  if (!alert) return null;
  const itsEvents = {
    page: "events",
    alert: event.id,
    range: spanOf(alert),
    query: "",
    effect: "",
    event: "",
  } as const;
  return (
    <li>
      <time className="muted" dateTime={event.time}>
        {formatTime(event.time, zone)}
      </time>
      <SeverityBadge severity={alert.severity} />
      <div>
        <ViewLink to={itsEvents}>{brief(alert.title)}</ViewLink>
        <Facts event={event} alert={alert} />
      </div>
      <span className="count">{countOf(alert.events.totalCount, "event")}</span>
    </li>
  );
}

function NoAlerts() {
  const { range, severity, rule } = useView();
  const narrowed = range !== "all" || severity !== "" || rule !== "";
  return (
    <Notice icon="check" title={narrowed ? "No alerts match" : "No alerts"}>
      <p>
        Alerts come from the rules that the server was started with, as in <code>--rules builtin</code>. To begin a rule
        of your own, search the events and choose Rule.
      </p>
      {narrowed && (
        <button type="button" className="button" onClick={() => changeView({ range: "all", severity: "", rule: "" })}>
          Show all alerts
        </button>
      )}
    </Notice>
  );
}
