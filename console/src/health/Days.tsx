import { countOf } from "../ui/text.ts";
import { day, formatDay } from "../view/time.ts";
import type { Health } from "./HealthPage.tsx";

/** Events a day. A day without any stays as a gap, since that is what an admin looks for. */
export function Days({ days }: { days: Health["days"] }) {
  const counts = new Map(days.filter(({ events }) => events > 0).map((one) => [Date.parse(one.day), one.events]));
  if (counts.size === 0) return null;
  const last = Math.max(...counts.keys());
  const first = Math.min(...counts.keys(), last - 13 * day);
  const highest = Math.max(...counts.values());
  const starts = Array.from({ length: (last - first) / day + 1 }, (_, index) => first + index * day);
  const summary = `At most ${countOf(highest, "event")} a day (UTC)`;
  return (
    <section className="card" aria-label="Events a day">
      <h2>Events a day</h2>
      <svg
        className="days"
        viewBox={`0 0 ${starts.length} 1`}
        preserveAspectRatio="none"
        role="img"
        aria-label={summary}
      >
        {starts.map((start, index) => {
          const count = counts.get(start) ?? 0;
          const height = count && Math.max(0.02, count / highest);
          return (
            <rect key={start} x={index + 0.1} width={0.8} y={1 - height} height={height}>
              <title>{`${formatDay(start, "utc")}: ${countOf(count, "event")}`}</title>
            </rect>
          );
        })}
      </svg>
      <p className="setting muted">
        <span>{formatDay(first, "utc")}</span>
        <span>{summary}</span>
        <span>{formatDay(last, "utc")}</span>
      </p>
    </section>
  );
}
