import { useInfiniteQuery } from "@tanstack/react-query";
import { ask, paging } from "../api/client.ts";
import { HistoryDocument } from "../api/generated.ts";
import { Actor, eventName, OutcomeMark, resourceName } from "../events/parts.tsx";
import { Loading, MoreButton, Notice, PartFailure } from "../ui/states.tsx";
import { brief, countOf } from "../ui/text.ts";
import { formatTime } from "../view/time.ts";
import { useView } from "../view/view.ts";
import { ViewLink } from "../view/ViewLink.tsx";
import { ChangeList, changesOf } from "./Changes.tsx";
import type { FullEvent } from "./EventPanel.tsx";

export function History({ event }: { event: FullEvent }) {
  const { zone } = useView();
  const name = resourceName(event);
  const list = useInfiniteQuery({
    ...paging,
    queryKey: ["history", event.id],
    queryFn: async ({ pageParam: after, signal }) =>
      (await ask(HistoryDocument, { id: event.id, after }, signal)).event?.resource?.history ?? null,
    enabled: Boolean(name),
  });
  if (!name) {
    return (
      <Notice icon="info" title="No resource to follow">
        <p>This event names no resource by name or ID. To see what else its user did, choose the user under Details.</p>
      </Notice>
    );
  }
  const pages = list.data?.pages;
  return (
    <>
      {pages && (
        <p className="muted">
          {countOf(pages[0]?.totalCount ?? 0, "event")} on {brief(event.resource?.type ?? "")}{" "}
          <strong>{brief(name)}</strong>, newest first
        </p>
      )}
      {list.isPending && <Loading what="the history" />}
      <ol className="timeline">
        {pages
          ?.flatMap((page) => page?.nodes ?? [])
          .map((entry) => (
            <li
              key={entry.id}
              aria-current={entry.id === event.id || undefined}
              data-changed={changesOf(entry).length > 0 ? "" : undefined}
            >
              <p>
                <ViewLink to={{ event: entry.id, tab: "details" }}>{brief(eventName(entry))}</ViewLink>
                {entry.outcome === "FAILURE" && <OutcomeMark outcome={entry.outcome} />}
                {entry.id === event.id && <span className="badge">This event</span>}
              </p>
              <p className="muted">
                <time dateTime={entry.time}>{formatTime(entry.time, zone)}</time>
                <Actor event={entry} />
              </p>
              <ChangeList changes={changesOf(entry)} />
            </li>
          ))}
      </ol>
      {list.error && <PartFailure what="The history" error={list.error} retry={list.refetch} />}
      <MoreButton label="Show older events" list={list} />
    </>
  );
}
