import type { ReactNode } from "react";
import { useSearch } from "../search/search.ts";
import { useViewer } from "../session/viewer.ts";
import { Icon } from "../ui/Icon.tsx";
import { Loading, PartFailure } from "../ui/states.tsx";
import { countOf } from "../ui/text.ts";
import { formatMoment, formatSpan, minute } from "../view/time.ts";
import { changeView, defaultRange, useView } from "../view/view.ts";
import { Histogram } from "./Histogram.tsx";
import { Legend } from "./Legend.tsx";
import { useOverview } from "./useOverview.ts";

/** The count and the histogram of the search. */
export function Overview({ children }: { children: ReactNode }) {
  const { zone, range } = useView();
  const { data, error, refetch, isPlaceholderData } = useOverview();
  const timeline = data?.timeline;
  const { span, asOf } = useSearch();
  const [first, last] = [timeline?.buckets[0], timeline?.buckets.at(-1)];
  return (
    <section className="overview" aria-label="Overview" aria-busy={isPlaceholderData}>
      <header>
        <h2>{data ? countOf(data.totalCount, "event") : error ? "Events" : "Counting…"}</h2>
        {first && last && (
          <span className="muted cut">
            {last.to > asOf && typeof range === "string"
              ? `since ${formatMoment(Math.max(first.from, span.from), zone)}`
              : formatSpan(first.from, last.to, zone)}
          </span>
        )}
        <ZoomOut />
        {children}
      </header>
      {error && <PartFailure what="The histogram" error={error} retry={refetch} />}
      {!timeline && !error && <Loading what="the histogram" lines={1} />}
      {timeline && <Histogram timeline={timeline} zone={zone} />}
      {timeline && <Legend timeline={timeline} />}
    </section>
  );
}

function ZoomOut() {
  const { range, query } = useView();
  const since = Date.parse(useViewer().searchableSince);
  if (typeof range === "string") return null;
  const widen = () => {
    const margin = range.to - range.from;
    const now = Math.ceil(Date.now() / minute) * minute;
    const wider = { from: range.from - margin, to: Math.min(range.to + margin, Math.max(now, range.to)) };
    changeView({ range: wider.from <= since && wider.to >= now ? "all" : wider });
  };
  return (
    <>
      <button type="button" className="link" onClick={widen}>
        <Icon name="zoomOut" />
        <span className="roomy">Zoom out</span>
      </button>
      <button type="button" className="link" onClick={() => changeView({ range: defaultRange(query) })}>
        Reset
      </button>
    </>
  );
}
