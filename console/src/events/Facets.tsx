import { useState } from "react";
import type { TallyFragment } from "../api/generated.ts";
import { facetValue, fieldNamed } from "../search/fields.ts";
import { changeQuery, namesOwnEvents, narrowBy } from "../search/search.ts";
import { hasTerm, term, withoutTerm } from "../search/terms.ts";
import { describeScope, useViewer } from "../session/viewer.ts";
import { IconButton } from "../ui/buttons.tsx";
import { Icon } from "../ui/Icon.tsx";
import { Identifier } from "../ui/Identifier.tsx";
import { Loading, PartFailure, Reserved } from "../ui/states.tsx";
import { brief, channelName, formatCount, titleCase } from "../ui/text.ts";
import { changeView, useView } from "../view/view.ts";
import { facetLength, useOverview, type FacetName } from "./useOverview.ts";

interface Facet {
  field: FacetName;
  title: string;
  key: string;
  label?: (value: string) => string;
}

const facets: Facet[] = [
  { field: "effect", title: "Effect", key: "is", label: titleCase },
  { field: "outcome", title: "Outcome", key: "outcome", label: titleCase },
  { field: "service", title: "Service", key: "service" },
  { field: "user", title: "User", key: "user" },
  { field: "name", title: "Event name", key: "name" },
  { field: "project", title: "Project", key: "project.id" },
  { field: "type", title: "Type", key: "type", label: titleCase },
  { field: "resourceType", title: "Resource type", key: "resource.type" },
  { field: "channel", title: "Channel", key: "channel", label: channelName },
  { field: "region", title: "Region", key: "region" },
  { field: "sourceIp", title: "Source IP", key: "ip" },
];

const shownAtFirst = 5;

/** Failed is set where the search itself failed, which the list of events then explains. */
export function Facets({ failed }: { failed: boolean }) {
  const { query, reads } = useView();
  const viewer = useViewer();
  const { data, error, refetch, isPlaceholderData } = useOverview();
  return (
    <aside className="facets" aria-label="Filters" aria-busy={isPlaceholderData}>
      <div className="scope">
        <p className="muted">You see {describeScope(viewer)}.</p>
        {viewer.organizationRole && (
          <label title="Trailkeep records each search and export as an event of its own">
            <input
              type="checkbox"
              checked={reads || namesOwnEvents(query)}
              disabled={namesOwnEvents(query)}
              onChange={() => changeView({ reads: !reads })}
            />
            Include reads of this trail
          </label>
        )}
      </div>
      {error && !failed && <PartFailure what="The filters" error={error} retry={refetch} />}
      {!data && !error && <Loading what="the filters" lines={12} />}
      {data && facets.map((facet) => <FacetList key={facet.field} facet={facet} tallies={data.facets[facet.field]} />)}
    </aside>
  );
}

function FacetList({ facet, tallies }: { facet: Facet; tallies: TallyFragment[] | undefined }) {
  const [expanded, setExpanded] = useState(false);
  if (tallies?.length === 0) return null;
  return (
    <details className="facet" open aria-label={facet.title}>
      <summary>
        {facet.title}
        <Icon name="down" />
      </summary>
      {!tallies && <Reserved />}
      <ul>
        {tallies?.slice(0, expanded ? facetLength : shownAtFirst).map((tally) => (
          <FacetValue key={tally.value} facet={facet} tally={tally} highest={tallies[0]?.count ?? 1} />
        ))}
      </ul>
      {tallies?.[0]?.listMayMissValues && (
        <p className="muted">Among so many values, a frequent one may be missing here.</p>
      )}
      {expanded && tallies?.length === facetLength && (
        <p className="muted">
          For others, type <code>{facet.key}:</code> in the search box.
        </p>
      )}
      {tallies && tallies.length > shownAtFirst && (
        <button type="button" className="link" aria-expanded={expanded} onClick={() => setExpanded(!expanded)}>
          {expanded ? "Show fewer" : `Show ${tallies.length - shownAtFirst} more`}
        </button>
      )}
    </details>
  );
}

function FacetValue({ facet, tally, highest }: { facet: Facet; tally: TallyFragment; highest: number }) {
  const { query } = useView();
  const condition = term(facet.key, facetValue(fieldNamed(facet.key), tally.value));
  const chosen = hasTerm(query, condition);
  const label = (facet.label ?? brief)(tally.value);
  return (
    <li>
      <button
        type="button"
        aria-pressed={chosen}
        title={label}
        onClick={() => (chosen ? changeQuery(withoutTerm(query, condition)) : narrowBy(condition))}
      >
        <i className="share" style={{ width: `${(100 * tally.count) / highest}%` }} />
        {chosen && <Icon name="check" />}
        <Identifier text={label} /> <span className="count">{formatCount(tally.count)}</span>
      </button>
      <IconButton icon="minus" label={`Leave out ${label}`} onClick={() => narrowBy(`-${condition}`)} />
    </li>
  );
}
