import { useInfiniteQuery } from "@tanstack/react-query";
import { ask, paging } from "../api/client.ts";
import { RejectedDocument } from "../api/generated.ts";
import { CopyButton } from "../ui/buttons.tsx";
import { Loading, MoreButton, PartFailure, Reserved } from "../ui/states.tsx";
import { brief, formatBytes, formatCount, sentence } from "../ui/text.ts";
import { formatTime } from "../view/time.ts";
import { useView } from "../view/view.ts";

export function Rejected() {
  const { zone, asOf } = useView();
  const list = useInfiniteQuery({
    ...paging,
    queryKey: ["rejected", asOf],
    queryFn: async ({ pageParam: after, signal }) => (await ask(RejectedDocument, { after }, signal)).rejected,
  });
  const records = list.data?.pages.flatMap((page) => page?.nodes ?? []);
  return (
    <section className="card" aria-label="Rejected records">
      <h2>Rejected records</h2>
      {list.isPending && <Loading what="rejected records" lines={2} />}
      {records?.length === 0 && (
        <p className="muted">None. Input that is no JSON object, or is too large, would be kept here.</p>
      )}
      <ul className="rejected">
        {records?.map((record) => (
          <li key={record.id}>
            <p className="setting">
              <strong>{sentence(brief(record.reason))}</strong>
              <time className="muted" dateTime={record.receivedAt}>
                {formatTime(record.receivedAt, zone)}
              </time>
            </p>
            <p className="muted">
              {formatBytes(record.size)} at byte {formatCount(record.position)} of {brief(record.file)} on{" "}
              {brief(record.source)}
            </p>
            {record.text === null ? (
              <Reserved />
            ) : (
              <div className="raw">
                <CopyButton label="Copy the record" text={record.text} />
                <pre>{brief(record.text)}</pre>
              </div>
            )}
          </li>
        ))}
      </ul>
      {list.error && <PartFailure what="The records" error={list.error} retry={list.refetch} />}
      <MoreButton label="Show older records" list={list} />
    </section>
  );
}
