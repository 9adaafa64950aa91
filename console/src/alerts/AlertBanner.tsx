import { useQuery } from "@tanstack/react-query";
import { useEffect } from "react";
import { ask } from "../api/client.ts";
import { AlertDocument } from "../api/generated.ts";
import { PartFailure } from "../ui/states.tsx";
import { brief } from "../ui/text.ts";
import { formatTime } from "../view/time.ts";
import { changeView, currentView, useView } from "../view/view.ts";
import { ViewLink } from "../view/ViewLink.tsx";
import { Facts, SeverityBadge, spanOf } from "./parts.tsx";

/** Tells of the alert whose events are listed. */
export function AlertBanner({ id }: { id: string }) {
  const { zone } = useView();
  const {
    data: event,
    error,
    refetch,
  } = useQuery({
    queryKey: ["alert", id],
    queryFn: async ({ signal }) => (await ask(AlertDocument, { id }, signal)).event,
  });
  const alert = event?.alert;

  // A link in a message names no time.
  useEffect(() => {
    if (alert && currentView().range === "all") changeView({ range: spanOf(alert) }, "replace");
  }, [alert]);

  return (
    <section className="alert-banner" aria-label="Alert">
      <div>
        {error && <PartFailure what="The alert" error={error} retry={refetch} />}
        {event !== undefined && !alert && (
          <p>This alert does not exist, is past the retention, or lies outside your roles.</p>
        )}
        {event && alert && (
          <>
            <p className="headline">
              <SeverityBadge severity={alert.severity} />
              <strong>{brief(alert.title)}</strong>
              <time className="muted" dateTime={event.time}>
                {formatTime(event.time, zone)}
              </time>
            </p>
            {alert.description && <p>{brief(alert.description)}</p>}
            <Facts event={event} alert={alert} />
          </>
        )}
      </div>
      <ViewLink className="button" to={{ alert: "" }}>
        Show all events of this time
      </ViewLink>
    </section>
  );
}
