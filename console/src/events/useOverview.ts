import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { ask } from "../api/client.ts";
import { OverviewDocument } from "../api/generated.ts";
import { useSearch } from "../search/search.ts";
import { useViewer } from "../session/viewer.ts";
import { useView } from "../view/view.ts";
import { timelineVariables, toTimeline } from "./timeline.ts";

export const facetLength = 25;

/**
 * The search's count, histogram, facets and hints. They share a request, so that the store evaluates the filter once.
 * The rows have their own, and do not wait for this one.
 */
export function useOverview() {
  const search = useSearch();
  const { reservedFields } = useViewer();
  const forTimeline = timelineVariables(search, useView().zone);
  const variables = {
    ...forTimeline,
    first: facetLength,
    users: !reservedFields.includes("user.login"),
    addresses: !reservedFields.includes("sourceIp"),
  };
  return useQuery({
    queryKey: ["overview", search.asOf, variables],
    async queryFn({ signal }) {
      const { events } = await ask(OverviewDocument, variables, signal);
      const { totalCount, hints, histogram, ...facets } = events;
      return { totalCount, hints, facets, timeline: await toTimeline(histogram, forTimeline, signal) };
    },
    placeholderData: keepPreviousData,
  });
}

export type FacetName = keyof NonNullable<ReturnType<typeof useOverview>["data"]>["facets"];
