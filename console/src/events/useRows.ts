import { keepPreviousData, useInfiniteQuery } from "@tanstack/react-query";
import { useMemo } from "react";
import { ask, paging } from "../api/client.ts";
import { RowsDocument, type RowFragment } from "../api/generated.ts";
import { useSearch } from "../search/search.ts";
import { useView } from "../view/view.ts";

const firstPage = 100;
const laterPage = 500;

/** The search's pages, below the events that have arrived since. */
export function useRows(arrived: RowFragment[]) {
  const { filter, asOf } = useSearch();
  const order = useView().oldestFirst ? "OLDEST_FIRST" : "NEWEST_FIRST";
  const list = useInfiniteQuery({
    ...paging,
    queryKey: ["rows", filter, order, asOf],
    queryFn: async ({ pageParam: after, signal }) =>
      (await ask(RowsDocument, { filter, order, after, first: after ? laterPage : firstPage }, signal)).events,
    placeholderData: keepPreviousData,
  });
  const pages = list.data?.pages;
  const rows = useMemo(() => {
    const seen = new Set<string>();
    return [...arrived, ...(pages ?? []).flatMap((page) => page.nodes)].filter(
      ({ id }) => !seen.has(id) && seen.add(id),
    );
  }, [arrived, pages]);
  return { list, rows };
}

export type RowList = ReturnType<typeof useRows>["list"];
