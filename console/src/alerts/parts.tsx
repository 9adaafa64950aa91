// How an alert reads, wherever it is shown.
import type { AlertedFragment } from "../api/generated.ts";
import { brief, titleCase } from "../ui/text.ts";
import { minute } from "../view/time.ts";
import type { Span } from "../view/view.ts";

export type Alert = NonNullable<AlertedFragment["alert"]>;

/** The whole minutes that hold an alert's events. */
export const spanOf = ({ from, to }: Alert): Span => ({
  from: Math.floor(Date.parse(from) / minute) * minute,
  to: Math.ceil(Math.max(Date.parse(to), Date.parse(from) + 1) / minute) * minute,
});

export function SeverityBadge({ severity }: { severity: string }) {
  return (
    <span className="badge severity" data-severity={severity.toLowerCase()}>
      {titleCase(severity)}
    </span>
  );
}

/** What the alert's events share, and who wrote its rule. */
export function Facts({ event, alert }: { event: AlertedFragment; alert: Alert }) {
  const project = event.project ? [{ key: "project", value: event.project.id }] : [];
  return (
    <p className="facts">
      {[...alert.values, ...project].map(({ key, value }, index) => (
        <span key={index}>
          <span className="muted">{brief(key)}</span> {value === null ? <i>none</i> : brief(value)}
        </span>
      ))}
      {alert.author && <span className="muted">Rule by {brief(alert.author)}</span>}
    </p>
  );
}
