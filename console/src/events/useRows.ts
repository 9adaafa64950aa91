import { keepPreviousData, useInfiniteQuery } from "@tanstack/react-query";
import { useMemo } from "react";
import { ask, paging } from "../api/client.ts";
import { RowsDocument, type ListedFragment } from "../api/generated.ts";
import { useSearch } from "../search/search.ts";
import { useView } from "../view/view.ts";

const firstPage = 100;
const laterPage = 500;

/** The search's pages, below the events that have arrived since. */
export function useRows(arrived: ListedFragment[]) {
  const { filter, asOf } = useSearch();
  const { oldestFirst, columns } = useView();
  const order = oldestFirst ? "OLDEST_FIRST" : "NEWEST_FIRST";
  const search = { filter, order, columns, hasColumns: columns.length > 0 } as const;
  const list = useInfiniteQuery({
    ...paging,
    queryKey: ["rows", search, asOf],
    queryFn: async ({ pageParam: after, signal }) =>
      (await ask(RowsDocument, { ...search, after, first: after ? laterPage : firstPage }, signal)).events,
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
