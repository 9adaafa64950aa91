import { useState } from "react";
import { AlertBanner } from "../alerts/AlertBanner.tsx";
import { CopyRule } from "../alerts/CopyRule.tsx";
import { EventPanel } from "../panel/EventPanel.tsx";
import { EffectSwitch } from "../search/EffectSwitch.tsx";
import { RangePicker } from "../search/RangePicker.tsx";
import { SearchBox } from "../search/SearchBox.tsx";
import { FiltersToggle, IconButton } from "../ui/buttons.tsx";
import { useShortcuts } from "../ui/hooks.ts";
import { Loading } from "../ui/states.tsx";
import { sentence } from "../ui/text.ts";
import { changeView, refreshView, useView } from "../view/view.ts";
import { ColumnPicker } from "./ColumnPicker.tsx";
import { EventTable } from "./EventTable.tsx";
import { Export } from "./Export.tsx";
import { Facets } from "./Facets.tsx";
import { Hints } from "./Hints.tsx";
import { faultPosition, NoEvents, SearchFailure } from "./NoEvents.tsx";
import { Overview } from "./Overview.tsx";
import { useLive, type Live } from "./useLive.ts";
import { useRows } from "./useRows.ts";

export function EventsPage() {
  const view = useView();
  const live = useLive();
  const { list, rows } = useRows(live.arrived);
  const [filtering, setFiltering] = useState(false);
  const failure = list.data ? null : list.error;
  const invalid = faultPosition(failure) !== undefined;
  const empty = rows.length === 0 && list.isSuccess && !list.isPlaceholderData;

  // A tail needs an open end and the newest event on top.
  const toggleLive = () =>
    changeView(
      view.live
        ? { live: false }
        : { live: true, oldestFirst: false, range: typeof view.range === "string" ? view.range : "1h" },
    );
  useShortcuts({ l: toggleLive, r: refreshView });

  return (
    <main className="events" data-panel={view.event ? "" : undefined} data-filtering={filtering ? "" : undefined}>
      <h1 className="unseen">Events</h1>
      <div className="toolbar">
        <SearchBox invalid={invalid} />
        <EffectSwitch />
        <FiltersToggle open={filtering} onChange={setFiltering} />
        <RangePicker />
        <button type="button" className="button" role="switch" aria-checked={view.live} onClick={toggleLive}>
          <i className="switch" />
          Live
        </button>
        <ColumnPicker />
        <Export />
        <CopyRule invalid={invalid} />
      </div>
      <Facets failed={failure !== null} />
      <div className="results">
        {view.alert && <AlertBanner id={view.alert} />}
        {!failure && <Hints />}
        {failure ? (
          <SearchFailure error={failure} />
        ) : empty ? (
          <>
            {view.live && <LiveState live={live} />}
            <NoEvents />
          </>
        ) : (
          <>
            <Overview>
              {view.live ? (
                <LiveState live={live} />
              ) : (
                <IconButton icon="refresh" label="Run the search again" onClick={refreshView} />
              )}
            </Overview>
            {rows.length > 0 ? (
              <EventTable rows={rows} arrived={live.arrived.length} list={list} />
            ) : (
              <Loading what="events" lines={12} />
            )}
          </>
        )}
      </div>
      {view.event && <EventPanel id={view.event} />}
    </main>
  );
}

function describeLive({ connected, polling, trouble }: Live): string {
  if (connected) return "Following new events";
  if (polling) return "Searching every few seconds, as other tabs are live";
  return trouble ? `Reconnecting. ${sentence(trouble)}` : "Connecting…";
}

function LiveState({ live }: { live: Live }) {
  return (
    <span className="live-state" role="status" data-connected={live.connected ? "" : undefined}>
      <i />
      <span className="cut">{describeLive(live)}</span>
    </span>
  );
}
