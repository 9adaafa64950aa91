// Why the list is empty, and what to do about it.
import { ApiError } from "../api/client.ts";
import { changeQuery } from "../search/search.ts";
import { describeScope, useViewer } from "../session/viewer.ts";
import { Failure, Notice } from "../ui/states.tsx";
import { sentence, visible } from "../ui/text.ts";
import { formatDay } from "../view/time.ts";
import { changeView, refreshView, useView } from "../view/view.ts";

export function NoRole() {
  const { login, organization } = useViewer();
  return (
    <Notice icon="lock" title="You have no role yet">
      <p>
        You are signed in as {login}, with no role in {organization} or in any of its projects. Ask an admin for a
        project role to see that project's events, or for Trail Viewer to see the organization's.
      </p>
    </Notice>
  );
}

export function NoEvents() {
  const { query, range, effect, live, zone } = useView();
  const viewer = useViewer();
  const expired = typeof range !== "string" && range.to <= Date.parse(viewer.searchableSince);
  const title =
    query || effect ? "No events match" : range === "all" ? "No events yet" : "No events in this time range";
  return (
    <Notice icon="search" title={live ? "Waiting for events" : title}>
      <p>
        Your roles show {describeScope(viewer)}, back to {formatDay(Date.parse(viewer.searchableSince), zone)}.{" "}
        {expired && (
          <>
            An admin can find older ones with <code>trail archive search</code>.
          </>
        )}
        {query && !expired && (
          <>
            A <code>key:value</code> term matches whole values: add <code>*</code> to match a part.
          </>
        )}
        {effect && " An event that does not say whether it reads or changes is listed only under All."}
        {!query && !effect && range === "all" && (
          <>
            To send some, start the server with <code>--tail '/var/log/app/*.log'</code>, or point{" "}
            <code>trail-agent</code> at it.
          </>
        )}
      </p>
      <div className="actions">
        {range !== "all" && (
          <button type="button" className="button" onClick={() => changeView({ range: "all" })}>
            Search all time
          </button>
        )}
        {effect && (
          <button type="button" className="button" onClick={() => changeView({ effect: "" })}>
            Search both changes and reads
          </button>
        )}
        {query && (
          <button type="button" className="button" onClick={() => changeQuery("")}>
            Show all events
          </button>
        )}
      </div>
    </Notice>
  );
}

export const faultPosition = (error: Error | null) => (error instanceof ApiError ? error.position : undefined);

export function SearchFailure({ error }: { error: Error }) {
  const { query } = useView();
  const position = faultPosition(error);
  if (position === undefined) return <Failure error={error} retry={refreshView} />;
  // The gateway counts code points.
  const characters = Array.from(query);
  const [, fault = "", rest = ""] = /^(\S*)(.*)$/su.exec(characters.slice(position - 1).join("")) ?? [];
  return (
    <Notice icon="warning" title="The search cannot be read" alert>
      <pre>
        {visible(characters.slice(0, position - 1).join(""))}
        <mark>{visible(fault) || " "}</mark>
        {visible(rest)}
      </pre>
      <p>{sentence(visible(error.message.replace(/^.*?(?=at position)/, "")))}</p>
    </Notice>
  );
}
