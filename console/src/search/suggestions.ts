import { useQuery } from "@tanstack/react-query";
import { ask } from "../api/client.ts";
import {
  AttributeValuesDocument,
  FieldValuesDocument,
  SearchableKeysDocument,
  type EventFilter,
  type TallyFragment,
} from "../api/generated.ts";
import { useViewer } from "../session/viewer.ts";
import { useSettled } from "../ui/hooks.ts";
import { formatCount } from "../ui/text.ts";
import { attributeKey, facetValue, fieldNamed, fields } from "./fields.ts";
import { useSearch } from "./search.ts";
import { quote, unquote, type Draft } from "./terms.ts";

export interface Suggestion {
  label: string;
  hint: string;
  /** What takes the draft's place. */
  text: string;
}

const fetched = 100;
const offered = 10;
const pause = 200;

/** The values of a key, or without one the events' own keys. */
async function fetchTallies(
  base: EventFilter,
  key: string | undefined,
  typed: string,
  signal: AbortSignal,
): Promise<TallyFragment[]> {
  if (!key)
    return (await ask(SearchableKeysDocument, { filter: base, prefix: typed, first: fetched }, signal)).events.found;
  const filter = typed ? { ...base, any: [{ query: `${key}:*${JSON.stringify(typed)}*` }] } : base;
  const field = fieldNamed(key);
  if (!field)
    return (await ask(AttributeValuesDocument, { filter, key: unquote(key), first: fetched }, signal)).events.found;
  if (!field.facet || field.examples) return [];
  return (await ask(FieldValuesDocument, { filter, field: field.facet, first: fetched }, signal)).events.found;
}

/** Asks once for the most frequent values, and for each pause in typing only where there are more. */
function useTallies(draft: Draft, enabled: boolean): TallyFragment[] {
  const search = useSearch();
  // Keys are offered while free words are typed too, so they must not depend on the other terms.
  const filter = { ...search.filter, query: draft.key && draft.others };
  const about = (typed: string) => ({
    queryKey: ["suggestions", filter, draft.key, typed, search.asOf],
    queryFn: ({ signal }: { signal: AbortSignal }) => fetchTallies(filter, draft.key, typed, signal),
  });
  const frequent = useQuery({ ...about(""), enabled }).data;
  const typed = useSettled(draft.typed, pause);
  const matching = useQuery({ ...about(typed), enabled: enabled && frequent?.length === fetched }).data;
  return matching ?? frequent ?? [];
}

export function useSuggestions(draft: Draft, enabled: boolean): Suggestion[] {
  const { reservedFields } = useViewer();
  const tallies = useTallies(draft, enabled);
  const all = draft.key ? valueSuggestions(draft.key, tallies) : keySuggestions(tallies, reservedFields);
  const place = ({ label }: Suggestion) => label.toLowerCase().indexOf(draft.typed.toLowerCase());
  return [...all.filter((one) => place(one) === 0), ...all.filter((one) => place(one) > 0)].slice(0, offered);
}

function keySuggestions(ownKeys: TallyFragment[], reserved: string[]): Suggestion[] {
  const open = fields.filter(({ reservable = "" }) => !reserved.includes(reservable));
  const keys = [...open, ...ownKeys.map(({ value }) => ({ key: attributeKey(value), hint: "A key of the events" }))];
  return keys.map(({ key, hint }) => ({ label: `${key}:`, hint, text: `${key}:` }));
}

function valueSuggestions(key: string, tallies: TallyFragment[]): Suggestion[] {
  const field = fieldNamed(key);
  const values =
    field?.examples?.map((label) => ({ label, hint: "" })) ??
    tallies.map(({ value, count }) => ({ label: facetValue(field, value), hint: formatCount(count) }));
  return values.map((value) => ({ ...value, text: `${quote(value.label)} ` }));
}
