import { useState, type SubmitEvent } from "react";
import { Icon } from "../ui/Icon.tsx";
import { Popover } from "../ui/Popover.tsx";
import { formatSpan, formatTime, minute, parseWallTime, zoneName } from "../view/time.ts";
import { changeView, presets, useView, type Preset } from "../view/view.ts";
import { useRange, useSearch } from "./search.ts";

export function RangePicker() {
  const { range, zone } = useView();
  const shown = useRange();
  const label = typeof shown === "string" ? presets[shown].label : formatSpan(shown.from, shown.to, zone);
  return (
    <Popover
      label="Time range"
      button={
        <>
          <Icon name="clock" />
          <span className="cut">{label}</span>
        </>
      }
    >
      {(close) => (
        <>
          <div className="menu">
            {(Object.keys(presets) as Preset[]).map((preset) => (
              <button
                key={preset}
                type="button"
                aria-pressed={preset === range}
                onClick={() => {
                  changeView({ range: preset });
                  close();
                }}
              >
                {presets[preset].label}
                {preset === range && <Icon name="check" />}
              </button>
            ))}
          </div>
          <CustomRange onDone={close} />
        </>
      )}
    </Popover>
  );
}

function CustomRange({ onDone }: { onDone: () => void }) {
  const { zone } = useView();
  const { span } = useSearch();
  const field = (moment: number) => formatTime(moment, zone).slice(0, 16).replace(" ", "T");
  const [from, setFrom] = useState(field(span.from));
  const [to, setTo] = useState(field(Math.ceil(span.to / minute) * minute));
  const range = { from: parseWallTime(from, zone), to: parseWallTime(to, zone) };
  const backwards = range.from >= range.to;

  function apply(event: SubmitEvent) {
    event.preventDefault();
    changeView({ range });
    onDone();
  }

  const input = { type: "datetime-local", required: true, max: "9999-12-31T23:59" };
  return (
    <form className="popover-part" onSubmit={apply}>
      <label className="setting">
        From
        <input {...input} value={from} onChange={(event) => setFrom(event.target.value)} />
      </label>
      <label className="setting">
        To
        <input {...input} value={to} onChange={(event) => setTo(event.target.value)} />
      </label>
      <div className="setting">
        {backwards ? (
          <span className="bad" role="alert">
            The end must follow the start.
          </span>
        ) : (
          <span className="muted">{zoneName(zone)}</span>
        )}
        <button className="button primary" disabled={backwards}>
          Apply
        </button>
      </div>
    </form>
  );
}
