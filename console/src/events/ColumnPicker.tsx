import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { useState } from "react";
import { ask } from "../api/client.ts";
import { AttributeKeysDocument } from "../api/generated.ts";
import { useSearch } from "../search/search.ts";
import { Icon } from "../ui/Icon.tsx";
import { Path } from "../ui/Path.tsx";
import { Popover } from "../ui/Popover.tsx";
import { Loading, PartFailure } from "../ui/states.tsx";
import { brief } from "../ui/text.ts";
import { mostColumns, toggleColumn, useView } from "../view/view.ts";

const fetched = 500;
const offered = 12;

export function ColumnPicker() {
  const button = (
    <>
      <Icon name="columns" />
      <span className="roomy">Columns</span>
    </>
  );
  return (
    <Popover label="Attributes in the table" button={button}>
      {() => <ColumnChoices />}
    </Popover>
  );
}

function ColumnChoices() {
  const { columns } = useView();
  const { filter, asOf } = useSearch();
  const [typed, setTyped] = useState("");
  const { data, error, refetch } = useQuery({
    queryKey: ["keys", filter, asOf],
    queryFn: async ({ signal }) => (await ask(AttributeKeysDocument, { filter, first: fetched }, signal)).events.found,
    placeholderData: keepPreviousData,
  });
  const wanted = typed.trim();
  const keys = (data ?? []).map(({ value }) => value);
  const matching = keys.filter((key) => key.toLowerCase().includes(wanted.toLowerCase())).slice(0, offered);
  // What is typed may be a rare key, or an object, which no list of keys has.
  const choices = new Set([
    ...columns.filter((key) => !matching.includes(key)),
    ...matching,
    ...(wanted ? [wanted] : []),
  ]);
  const full = columns.length === mostColumns;
  return (
    <>
      <div className="popover-part">
        <input
          type="text"
          aria-label="Find an attribute"
          placeholder="Find an attribute"
          autoComplete="off"
          autoCapitalize="off"
          spellCheck={false}
          value={typed}
          onChange={({ target }) => setTyped(target.value)}
        />
        {full && <p className="muted">The table takes {mostColumns} attributes. Take one out to add another.</p>}
        {data && choices.size === 0 && <p className="muted">The events of this search have no attributes.</p>}
        {error && <PartFailure what="The attributes" error={error} retry={refetch} />}
      </div>
      <div className="menu">
        {[...choices].map((key) => (
          <button
            key={key}
            type="button"
            aria-pressed={columns.includes(key)}
            disabled={full && !columns.includes(key)}
            onClick={() => toggleColumn(key)}
          >
            <span>
              <Path text={brief(key)} />
              {data && !keys.includes(key) && !columns.includes(key) && <span className="muted"> as typed</span>}
            </span>
            {columns.includes(key) && <Icon name="check" />}
          </button>
        ))}
        {!data && !error && <Loading what="the attributes" lines={3} />}
      </div>
    </>
  );
}
