import { memo, useMemo, useRef, useState, type KeyboardEvent, type PointerEvent } from "react";
import { useWidth } from "../ui/hooks.ts";
import { brief, countOf, formatCount, formatRoughly } from "../ui/text.ts";
import { day, formatClock, formatDay, formatDuration, formatSpan, wallTime, type Zone } from "../view/time.ts";
import { changeView } from "../view/view.ts";
import { Swatch } from "./Legend.tsx";
import { scaleTop, tickIndexes, toBars, type Bar, type Timeline } from "./timeline.ts";

const narrowestBar = 8;
const labelWidth = 76;

/** Stacked bars. A drag, or the arrows with Shift and then Enter, zooms to the bars that it covers. */
export function Histogram({ timeline, zone }: { timeline: Timeline; zone: Zone }) {
  const plot = useRef<HTMLDivElement>(null);
  const width = useWidth(plot);
  const { bars, step } = useMemo(() => toBars(timeline, width / narrowestBar, zone), [timeline, width, zone]);
  const top = scaleTop(Math.max(...bars.map(({ count }) => count)));
  const [cursor, setCursor] = useState<number>();
  const [anchor, setAnchor] = useState<number>();
  const within = (index: number) => Math.max(0, Math.min(bars.length - 1, index));
  const share = (index: number) => `${(100 * index) / bars.length}%`;

  const ends = cursor === undefined ? [] : [within(cursor), within(anchor ?? cursor)];
  const [first, last] = [Math.min(...ends), Math.max(...ends)];
  const covered = bars.slice(first, last + 1);
  const span = covered[0] && { from: covered[0].from, to: covered.at(-1)?.to ?? 0 };

  function release() {
    setCursor(undefined);
    setAnchor(undefined);
  }

  function zoom() {
    if (span) changeView({ range: span });
    release();
  }

  function indexAt(event: PointerEvent) {
    const box = event.currentTarget.getBoundingClientRect();
    return within(Math.floor(((event.clientX - box.left) / box.width) * bars.length));
  }

  function onPointerDown(event: PointerEvent) {
    if (event.button !== 0) return;
    event.currentTarget.setPointerCapture(event.pointerId);
    setCursor(indexAt(event));
    setAnchor(indexAt(event));
  }

  function onKeyDown(event: KeyboardEvent) {
    const from = cursor ?? bars.length;
    const target = { ArrowLeft: from - 1, ArrowRight: from + 1, Home: 0, End: bars.length }[event.key];
    if (target !== undefined) {
      setAnchor(event.shiftKey ? (anchor ?? within(from)) : undefined);
      setCursor(within(target));
    } else if (event.key === "Enter") zoom();
    else if (event.key === "Escape" && span) release();
    else return;
    event.preventDefault();
  }

  const count = covered.reduce((sum, bar) => sum + bar.count, 0);
  return (
    <div className="histogram">
      <div className="scale" aria-hidden="true">
        {[top, top / 2, 0].map((value) => (
          <span key={value}>{formatRoughly(value)}</span>
        ))}
      </div>
      <div
        ref={plot}
        className="plot"
        tabIndex={0}
        role="slider"
        aria-label={`Events by time, ${formatDuration(step)} a bar. Arrows move, Shift selects, Enter zooms.`}
        aria-valuemin={0}
        aria-valuemax={bars.length - 1}
        aria-valuenow={within(cursor ?? bars.length)}
        aria-valuetext={
          span ? `${formatSpan(span.from, span.to, zone)}: ${countOf(count, "event")}` : "No bar is chosen"
        }
        onPointerDown={onPointerDown}
        onPointerMove={(event) => setCursor(indexAt(event))}
        onPointerUp={() => anchor !== undefined && zoom()}
        onPointerLeave={release}
        onPointerCancel={release}
        onBlur={release}
        onKeyDown={onKeyDown}
      >
        {span && <div className="selection" style={{ left: share(first), width: share(covered.length) }} />}
        <Bars bars={bars} top={top} timeline={timeline} />
        {span && (
          <div
            className="tooltip"
            style={
              first + last < bars.length
                ? { left: `min(${share(last + 1)}, 100% - 240px)` }
                : { right: `min(${share(bars.length - first)}, 100% - 240px)` }
            }
          >
            <Breakdown title={formatSpan(span.from, span.to, zone)} count={count} bars={covered} timeline={timeline} />
          </div>
        )}
      </div>
      <div className="ticks" aria-hidden="true">
        {tickIndexes(bars, step, width / labelWidth, zone)
          .filter((index) => (1 - index / bars.length) * width > labelWidth / 4)
          .map((index) => (
            <span key={index} style={{ left: share(index) }}>
              {tickLabel(bars[index]?.from ?? 0, zone)}
            </span>
          ))}
      </div>
    </div>
  );
}

const tickLabel = (moment: number, zone: Zone) =>
  wallTime(moment, zone) % day === 0 ? formatDay(moment, zone) : formatClock(moment, zone);

/** One path a service, in units of one bar across and one event up. */
const Bars = memo(function Bars({ bars, top, timeline }: { bars: Bar[]; top: number; timeline: Timeline }) {
  const filled = bars.map(() => 0);
  const layer = (countIn: (bar: Bar, below: number) => number) =>
    bars
      .map((bar, index) => {
        const below = filled[index] ?? 0;
        const count = countIn(bar, below);
        filled[index] = below + count;
        return count > 0 ? `M${index + 0.1} ${1 - below / top}h.8v${-count / top}h-.8z` : "";
      })
      .join("");
  return (
    <svg viewBox={`0 0 ${bars.length || 1} 1`} preserveAspectRatio="none" aria-hidden="true">
      {/* A stub, so that one event still shows beside a bar of thousands. */}
      <path
        data-color="other"
        d={bars.map(({ count }, index) => (count > 0 ? `M${index + 0.1} 1h.8v-.02h-.8z` : "")).join("")}
      />
      {timeline.services.map(([service]) => (
        <path
          key={service}
          data-color={timeline.colors.get(service)}
          d={layer((bar) => bar.byService.get(service) ?? 0)}
        />
      ))}
      <path data-color="other" d={layer((bar, below) => bar.count - below)} />
    </svg>
  );
});

function Breakdown({
  title,
  count,
  bars,
  timeline,
}: {
  title: string;
  count: number;
  bars: Bar[];
  timeline: Timeline;
}) {
  const parts = timeline.services.map(([name]) => ({
    name,
    color: timeline.colors.get(name),
    count: bars.reduce((sum, bar) => sum + (bar.byService.get(name) ?? 0), 0),
  }));
  const other = { name: "Other", color: undefined, count: parts.reduce((rest, part) => rest - part.count, count) };
  return (
    <>
      <p>
        <strong className="cut">{title}</strong>
        <strong>{formatCount(count)}</strong>
      </p>
      {[...parts, other]
        .filter((part) => part.count > 0)
        .map((part) => (
          <p key={part.color ?? "other"}>
            <Swatch color={part.color} />
            <span className="cut">{brief(part.name)}</span>
            {formatCount(part.count)}
          </p>
        ))}
      <p className="muted">Click or drag to zoom</p>
    </>
  );
}
