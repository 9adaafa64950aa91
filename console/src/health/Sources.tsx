import { term } from "../search/terms.ts";
import { brief, formatCount } from "../ui/text.ts";
import { formatAge, formatTime } from "../view/time.ts";
import { useView } from "../view/view.ts";
import { ViewLink } from "../view/ViewLink.tsx";
import type { Health } from "./HealthPage.tsx";

export function Sources({ sources, now }: { sources: Health["sources"]; now: number }) {
  const { zone } = useView();
  const age = (time: string | null) =>
    time ? (
      <time dateTime={time} title={formatTime(time, zone)}>
        {formatAge(time, now)}
      </time>
    ) : (
      "None"
    );
  return (
    <section className="card" aria-label="Sources">
      <h2>Sources</h2>
      {sources.length === 0 ? (
        <p className="muted">
          No agent has sent anything. Make a key with <code>trail token --ingest</code>, and give it to{" "}
          <code>trail-agent</code>.
        </p>
      ) : (
        <div className="scrolls">
          <table>
            <thead>
              <tr>
                <th>Source</th>
                <th>Last heard from</th>
                <th>Newest event</th>
                <th className="number">Events</th>
                <th className="number">Late</th>
                <th className="number">Rejected</th>
              </tr>
            </thead>
            <tbody>
              {sources.map((source) => (
                <tr key={source.name}>
                  <td>
                    <ViewLink
                      to={{ page: "events", query: term("source", source.name), range: "all", reads: true, event: "" }}
                    >
                      {brief(source.name)}
                    </ViewLink>
                  </td>
                  <td>{age(source.lastReceived)}</td>
                  <td>{age(source.lastEvent)}</td>
                  <td className="number">{formatCount(source.events)}</td>
                  <td className="number">{formatCount(source.late)}</td>
                  <td className="number">{formatCount(source.rejected)}</td>
                </tr>
              ))}
            </tbody>
          </table>
        </div>
      )}
    </section>
  );
}
