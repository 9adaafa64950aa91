import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { useEffect, useId, useRef, type KeyboardEvent } from "react";
import { ask } from "../api/client.ts";
import { EventDocument, type EventQuery } from "../api/generated.ts";
import { eventName, OutcomeMark } from "../events/parts.tsx";
import { CopyButton, IconButton } from "../ui/buttons.tsx";
import { useShortcuts } from "../ui/hooks.ts";
import { Path } from "../ui/Path.tsx";
import { Failure, Loading, Notice } from "../ui/states.tsx";
import { brief } from "../ui/text.ts";
import { formatAge, formatExactTime } from "../view/time.ts";
import { changeView, panelTabs, useView, viewAddress } from "../view/view.ts";
import { Details } from "./Details.tsx";
import { History } from "./History.tsx";
import { RawJson } from "./RawJson.tsx";

export type FullEvent = NonNullable<EventQuery["event"]>;

const tabTitles = { details: "Details", history: "Resource history", json: "Raw JSON" };
const close = () => changeView({ event: "" });

export function EventPanel({ id }: { id: string }) {
  const view = useView();
  const {
    data: event,
    error,
    refetch,
    isPlaceholderData,
    dataUpdatedAt,
  } = useQuery({
    queryKey: ["event", id],
    queryFn: async ({ signal }) => (await ask(EventDocument, { id }, signal)).event,
    placeholderData: keepPreviousData,
  });

  const panel = useRef<HTMLElement>(null);
  useEffect(() => {
    const opener = document.activeElement;
    panel.current?.focus();
    return () => {
      if (opener instanceof HTMLElement && document.activeElement === document.body) opener.focus();
    };
  }, []);
  useShortcuts({ Escape: close });

  return (
    <aside ref={panel} className="panel" aria-label="Event" tabIndex={-1} aria-busy={isPlaceholderData}>
      <header>
        <div>
          <h2>
            <Path text={event ? brief(eventName(event)) : "Event"} />
          </h2>
          {event && (
            <p>
              <OutcomeMark outcome={event.outcome} />
              <time dateTime={event.time}>{formatExactTime(event.time, view.zone)}</time>
              {!isPlaceholderData && (
                <span className="muted">{formatAge(event.time, Math.max(dataUpdatedAt, view.asOf))}</span>
              )}
            </p>
          )}
        </div>
        <CopyButton icon="link" label="Copy a link to this event" text={location.origin + viewAddress(view)} />
        <IconButton icon="close" label="Close the event" onClick={close} />
      </header>
      {error && <Failure error={error} retry={refetch} />}
      {event === undefined && !error && <Loading what="the event" />}
      {event === null && (
        <Notice icon="lock" title="This event is not available">
          <p>
            It does not exist, is past the retention, or lies outside your roles. Check the link, or ask an admin for a
            role in its project.
          </p>
        </Notice>
      )}
      {event && <Tabs event={event} />}
    </aside>
  );
}

function Tabs({ event }: { event: FullEvent }) {
  const { tab } = useView();
  const id = useId();
  function onKeyDown({ key }: KeyboardEvent) {
    const step = { ArrowRight: 1, ArrowLeft: -1 }[key];
    const next = step && panelTabs.at((panelTabs.indexOf(tab) + step) % panelTabs.length);
    if (!next) return;
    changeView({ tab: next }, "replace");
    document.getElementById(id + next)?.focus();
  }
  const Content = { details: Details, history: History, json: RawJson }[tab];
  return (
    <>
      <div className="tabs" role="tablist" aria-label="Parts of the event" onKeyDown={onKeyDown}>
        {panelTabs.map((name) => (
          <button
            key={name}
            id={id + name}
            type="button"
            role="tab"
            aria-selected={name === tab}
            aria-controls={id}
            tabIndex={name === tab ? 0 : -1}
            onClick={() => changeView({ tab: name }, "replace")}
          >
            {tabTitles[name]}
          </button>
        ))}
      </div>
      <div key={event.id + tab} id={id} className="panel-body" role="tabpanel" aria-labelledby={id + tab} tabIndex={0}>
        <Content event={event} />
      </div>
    </>
  );
}
