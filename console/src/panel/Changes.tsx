import { useQuery } from "@tanstack/react-query";
import { useState } from "react";
import { ask } from "../api/client.ts";
import { ChangesDocument, type ChangeFragment, type ChangesQuery, type RowFragment } from "../api/generated.ts";
import { valueText } from "../api/json.ts";
import { Icon } from "../ui/Icon.tsx";
import { Path } from "../ui/Path.tsx";
import { Loading, PartFailure } from "../ui/states.tsx";
import { brief, countOf, visible } from "../ui/text.ts";

/** An outcome that is also an attribute tells of the action, and is no change to the resource. */
export const changesOf = (event: ChangesQuery["event"]) =>
  event?.resource?.changes?.filter(({ key }) => key !== "outcome") ?? [];

function whyNothingChanged({ effect, outcome }: RowFragment): string {
  if (effect === "READ") return "Nothing: this action only reads.";
  if (outcome === "FAILURE") return "Nothing: this action failed.";
  return "The event gives no new value for an attribute of this resource.";
}

export function WhatChanged({ event }: { event: RowFragment }) {
  const { id } = event;
  const { data, error, refetch } = useQuery({
    queryKey: ["changes", id],
    queryFn: async ({ signal }) => changesOf((await ask(ChangesDocument, { id }, signal)).event),
  });
  return (
    <section className="group" aria-label="What changed">
      <h3>What changed</h3>
      {error && <PartFailure what="The changes" error={error} retry={refetch} />}
      {!data && !error && <Loading what="the changes" lines={1} />}
      {data?.length === 0 && <p className="muted">{whyNothingChanged(event)}</p>}
      {data && <ChangeList changes={data} />}
    </section>
  );
}

const shownAtFirst = 5;

/** Where two values would read alike, as 1 and "1" do, both are written as JSON. */
function sides({ before, after }: ChangeFragment): [string, string] {
  const write = valueText(before) === valueText(after) || before === "" || after === "" ? JSON.stringify : valueText;
  return [write(before), write(after)];
}

/** How much of the start that two long values share is shown before they differ. */
const leadIn = 60;

/** Two policies may be alike for longer than a brief text is. Then both begin shortly before they differ. */
function fromFirstDifference([before, after]: [string, string]): [string, string] {
  let shared = 0;
  while (shared < before.length && before[shared] === after[shared]) shared++;
  if (shared < 3 * leadIn) return [before, after];
  const rest = (text: string) => `…${text.slice(shared - leadIn).toWellFormed()}`;
  return [rest(before), rest(after)];
}

function Sides({ change }: { change: ChangeFragment }) {
  const [whole, setWhole] = useState(false);
  const full = sides(change).map(visible);
  const short = fromFirstDifference(sides(change)).map(brief);
  const [before, after] = whole ? full : short;
  return (
    <span>
      {change.before === null && <span className="muted">new </span>}
      {change.after === null && <span className="muted">removed </span>}
      {change.before !== null && <del>{before}</del>}
      {change.before !== null && change.after !== null && (
        <>
          {" "}
          <Icon name="right" />
          <span className="unseen">became</span>{" "}
        </>
      )}
      {change.after !== null && <ins>{after}</ins>}{" "}
      {(before !== full[0] || after !== full[1]) && (
        <button type="button" className="link" onClick={() => setWhole(true)}>
          Show all
        </button>
      )}
    </span>
  );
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
      {shown.map((change, index) => (
        <li key={index}>
          <span className="muted">
            <Path text={brief(change.key)} />
          </span>{" "}
          <Sides change={change} />
        </li>
      ))}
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
