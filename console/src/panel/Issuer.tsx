import type { RowFragment } from "../api/generated.ts";
import { eventName, userName } from "../events/parts.tsx";
import { brief } from "../ui/text.ts";
import { formatTime } from "../view/time.ts";
import { useView } from "../view/view.ts";
import { ViewLink } from "../view/ViewLink.tsx";

type Issuing = RowFragment & { issuedBy?: Issuing | null };

/** Who got the temporary credentials, and in which event. One role may have taken another, so this can go on. */
export function Issuer({ event }: { event: Issuing }) {
  const { zone } = useView();
  const person = userName(event);
  return (
    <>
      <p>
        {person && <strong>{brief(person)}</strong>} {person ? "in" : "In"}{" "}
        <ViewLink to={{ event: event.id, tab: "details" }}>{brief(eventName(event))}</ViewLink>{" "}
        <time className="muted" dateTime={event.time}>
          {formatTime(event.time, zone)}
        </time>
      </p>
      {event.issuedBy && (
        <>
          <p className="muted">whose own credentials went to</p>
          <Issuer event={event.issuedBy} />
        </>
      )}
    </>
  );
}
