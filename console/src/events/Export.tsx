import { useEffect, useRef, useState } from "react";
import { send, unreachable } from "../api/client.ts";
import { useSearch } from "../search/search.ts";
import { Icon } from "../ui/Icon.tsx";
import { Popover } from "../ui/Popover.tsx";
import { countOf, formatBytes, sentence } from "../ui/text.ts";
import { formatTime } from "../view/time.ts";
import { useView } from "../view/view.ts";
import { useOverview } from "./useOverview.ts";

const formats = [
  { format: "csv", title: "CSV", hint: "For spreadsheets" },
  { format: "jsonl", title: "JSON lines", hint: "For jq and scripts" },
];

/** Saves a file only once all of it has come, so that a part cannot pass for the whole. */
async function download(address: string, name: string, signal: AbortSignal, onProgress: (bytes: number) => void) {
  const response = await send(address, { signal });
  let bytes = 0;
  const meter = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, next) {
      onProgress((bytes += chunk.length));
      next.enqueue(chunk);
    },
  });
  const file = await new Response(response.body?.pipeThrough(meter)).blob().catch(() => {
    throw unreachable("The download broke off. Try again, or use trail export for a very large one.");
  });
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

export function Export() {
  const { filter } = useSearch();
  const { oldestFirst } = useView();
  const overview = useOverview();
  const total = overview.isPlaceholderData ? undefined : overview.data?.totalCount;
  const [received, setReceived] = useState<number>();
  const [result, setResult] = useState<{ failed: boolean; text: string }>();
  const running = useRef<AbortController>(null);
  useEffect(() => () => running.current?.abort(), []);

  async function start(format: string) {
    const { signal } = (running.current = new AbortController());
    const order = oldestFirst ? "OLDEST_FIRST" : "NEWEST_FIRST";
    const name = `trailkeep-${formatTime(Date.now(), "utc").replace(" ", "T").replaceAll(":", "")}Z.${format}`;
    setResult(undefined);
    setReceived(0);
    try {
      await download(
        `/export?${new URLSearchParams({ format, order, filter: JSON.stringify(filter) })}`,
        name,
        signal,
        setReceived,
      );
      setResult({ failed: false, text: `Saved as ${name}` });
    } catch (error) {
      if (!signal.aborted)
        setResult({ failed: true, text: `Nothing was saved. ${sentence((error as Error).message)}` });
    }
    setReceived(undefined);
  }

  const busy = received !== undefined;
  const button = (
    <>
      <Icon name={result?.failed ? "warning" : "download"} />
      <span className="roomy">{busy ? "Exporting…" : result?.failed ? "Export failed" : "Export"}</span>
    </>
  );
  return (
    <Popover label="Download events" button={button}>
      {() => (
        <>
          <p className="popover-part muted">
            Downloads {total === undefined ? "the events" : `the ${countOf(total, "event")}`} of this search and time
            range.
          </p>
          <div className="menu">
            {formats.map(({ format, title, hint }) => (
              <button key={format} type="button" aria-disabled={busy} onClick={() => void (busy || start(format))}>
                {title} <span className="muted">{hint}</span>
              </button>
            ))}
          </div>
          {busy && (
            <p className="popover-part setting">
              {formatBytes(received)} so far
              <button type="button" className="button" onClick={() => running.current?.abort()}>
                Cancel
              </button>
            </p>
          )}
          {result && (
            <p className={`popover-part ${result.failed ? "bad" : "muted"}`} role={result.failed ? "alert" : "status"}>
              {result.text}
            </p>
          )}
        </>
      )}
    </Popover>
  );
}
