import { useQuery } from "@tanstack/react-query";
import { useState } from "react";
import { ask } from "../api/client.ts";
import { ChangesDocument, type ChangeFragment, type ChangesQuery } from "../api/generated.ts";
import { valueText } from "../api/json.ts";
import { Icon } from "../ui/Icon.tsx";
import { Path } from "../ui/Path.tsx";
import { Loading, PartFailure } from "../ui/states.tsx";
import { brief, countOf } from "../ui/text.ts";

/** An outcome that is also an attribute tells of the action, and is no change to the resource. */
export const changesOf = (event: ChangesQuery["event"]) =>
  event?.resource?.changes?.filter(({ key }) => key !== "outcome") ?? [];

export function WhatChanged({ id }: { id: string }) {
  const { data, error, refetch } = useQuery({
    queryKey: ["changes", id],
    queryFn: async ({ signal }) => changesOf((await ask(ChangesDocument, { id }, signal)).event),
  });
  return (
    <section className="group" aria-label="What changed">
      <h3>What changed</h3>
      {error && <PartFailure what="The changes" error={error} retry={refetch} />}
      {!data && !error && <Loading what="the changes" lines={1} />}
      {data?.length === 0 && <p className="muted">No attribute differs from its last value on this resource.</p>}
      {data && <ChangeList changes={data} />}
    </section>
  );
}

const shownAtFirst = 5;

/** Where two values would read alike, as 1 and "1" do, both are written as JSON. */
function sides({ before, after }: ChangeFragment): [string, string] {
  const write = valueText(before) === valueText(after) || before === "" || after === "" ? JSON.stringify : valueText;
  return [brief(write(before)), brief(write(after))];
}

export function ChangeList({ changes }: { changes: ChangeFragment[] }) {
  const [all, setAll] = useState(false);
  if (changes.length === 0) return null;
  // On a resource's first event every attribute is new, which tells little: many of those wait for a click.
  const altered = changes.filter(({ before }) => before !== null);
  const ordered = [...altered, ...changes.filter(({ before }) => before === null)];
  const shown = all || changes.length <= shownAtFirst ? ordered : altered.slice(0, shownAtFirst);
  const rest = countOf(changes.length - shown.length, altered.length > shownAtFirst ? "more change" : "new attribute");
  return (
    <ul className="changes">
      {shown.map((change, index) => {
        const [before, after] = sides(change);
        return (
          <li key={index}>
            <span className="muted">
              <Path text={brief(change.key)} />
            </span>{" "}
            <span>
              {change.before === null ? (
                <span className="muted">new </span>
              ) : (
                <>
                  <del>{before}</del> <Icon name="right" />
                  <span className="unseen">became</span>{" "}
                </>
              )}
              <ins>{after}</ins>
            </span>
          </li>
        );
      })}
      {shown.length < changes.length && (
        <li>
          <button type="button" className="link" onClick={() => setAll(true)}>
            Show {rest}
          </button>
        </li>
      )}
    </ul>
  );
}
