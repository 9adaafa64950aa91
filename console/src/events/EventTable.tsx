import { useVirtualizer } from "@tanstack/react-virtual";
import { useEffect, useLayoutEffect, useRef, useState, type CSSProperties, type KeyboardEvent } from "react";
import type { ListedFragment } from "../api/generated.ts";
import { IconButton } from "../ui/buttons.tsx";
import { useShortcuts, useWidth } from "../ui/hooks.ts";
import { Icon } from "../ui/Icon.tsx";
import { PartFailure } from "../ui/states.tsx";
import { brief, countOf } from "../ui/text.ts";
import { changeView, searchOf, toggleColumn, useView } from "../view/view.ts";
import { EventRow, rowId } from "./EventRow.tsx";
import { useOverview } from "./useOverview.ts";
import type { RowList } from "./useRows.ts";

const headHeight = 34;
/** How near the end the next page is asked for, in rows. */
const lookahead = 60;

/** The least room for an attribute's column. */
const attributeWidth = 140;
const leastWidth = 780;

/** With less room the table first drops two columns, and then gives each event several lines. */
const layoutFor = (width: number, attributes: number) =>
  width >= 1040 + 2 * attributes * attributeWidth ? "wide" : width >= leastWidth ? "medium" : "stacked";

interface Props {
  rows: ListedFragment[];
  /** How many of the first rows came by the live tail. */
  arrived: number;
  list: RowList;
}

/** Draws only the rows in sight, so that thousands cost no more than a screenful. */
export function EventTable({ rows, arrived, list }: Props) {
  const view = useView();
  const timeline = useOverview().data?.timeline;
  const scroller = useRef<HTMLDivElement>(null);
  const layout = layoutFor(useWidth(scroller) || innerWidth, view.columns.length);
  const rowHeight = layout === "stacked" ? 56 + 20 * view.columns.length : 34;
  const rowWidth = layout === "stacked" ? 0 : leastWidth + view.columns.length * attributeWidth;
  const virtualizer = useVirtualizer({
    count: rows.length,
    getScrollElement: () => scroller.current,
    estimateSize: () => rowHeight,
    scrollMargin: headHeight,
    scrollPaddingStart: headHeight,
    overscan: 10,
  });
  const items = virtualizer.getVirtualItems();

  // Rows that arrive above, or a new row height, must not move what is being read.
  const drawn = useRef({ first: rows[0]?.id, rowHeight });
  useLayoutEffect(() => {
    const [element, before] = [scroller.current, drawn.current];
    drawn.current = { first: rows[0]?.id, rowHeight };
    if (before.rowHeight !== rowHeight) virtualizer.measure();
    const added = Math.max(
      0,
      rows.findIndex(({ id }) => id === before.first),
    );
    if (element?.scrollTop && (added > 0 || before.rowHeight !== rowHeight)) {
      element.scrollTop = (element.scrollTop / before.rowHeight + added) * rowHeight;
    }
  }, [rows, rowHeight, virtualizer]);

  const search = searchOf(view);
  useLayoutEffect(() => void scroller.current?.scrollTo({ top: 0 }), [search]);

  const { hasNextPage, isFetching, isError, isPlaceholderData, fetchNextPage } = list;
  const wantsMore = (items.at(-1)?.index ?? 0) >= rows.length - lookahead;
  useEffect(() => {
    if (wantsMore && hasNextPage && !isFetching && !isError && !isPlaceholderData) void fetchNextPage();
  }, [wantsMore, hasNextPage, isFetching, isError, isPlaceholderData, fetchNextPage]);

  const [cursorId, setCursorId] = useState("");
  const cursor = rows.findIndex(({ id }) => id === (view.event || cursorId));

  function moveTo(wanted: number) {
    const index = Math.max(0, Math.min(rows.length - 1, wanted));
    const id = rows[index]?.id ?? "";
    setCursorId(id);
    virtualizer.scrollToIndex(index);
    if (view.event) changeView({ event: id }, "replace");
    else scroller.current?.focus();
  }

  function onKeyDown(event: KeyboardEvent) {
    if (event.target !== scroller.current) return;
    const page = Math.floor(event.currentTarget.clientHeight / rowHeight) - 1;
    const steps = { ArrowDown: 1, ArrowUp: -1, PageDown: page, PageUp: -page, Home: -rows.length, End: rows.length };
    const step = steps[event.key as keyof typeof steps] as number | undefined;
    if (step) moveTo(cursor + step);
    else if (event.key === "Enter" || event.key === " ") changeView({ event: rows[Math.max(0, cursor)]?.id });
    else return;
    event.preventDefault();
  }
  useShortcuts({ j: () => moveTo(cursor + 1), k: () => moveTo(cursor - 1) });

  const cursorInSight = items.some(({ index }) => index === cursor);
  return (
    <>
      <div
        ref={scroller}
        className={`table ${layout}`}
        style={{ "--row-width": `${rowWidth}px` } as CSSProperties}
        role="grid"
        tabIndex={0}
        aria-label="Events"
        aria-busy={isPlaceholderData}
        aria-rowcount={hasNextPage ? -1 : rows.length + 1}
        aria-activedescendant={cursorInSight ? rowId(cursor) : undefined}
        onKeyDown={onKeyDown}
      >
        <Head oldestFirst={view.oldestFirst} utc={view.zone === "utc"} attributes={view.columns} />
        <div role="rowgroup" style={{ height: rows.length * rowHeight }}>
          {items.map(({ index }) => {
            const event = rows[index];
            return (
              event && (
                <EventRow
                  key={event.id}
                  event={event}
                  index={index}
                  height={rowHeight}
                  zone={view.zone}
                  attributes={view.columns}
                  color={timeline?.colors.get(event.service ?? "")}
                  open={event.id === view.event}
                  current={index === cursor}
                  fresh={index < Math.min(arrived, 30)}
                  onOpen={setCursorId}
                />
              )
            );
          })}
        </div>
      </div>
      <footer className="table-foot">
        {list.error ? (
          <PartFailure what="More events" error={list.error} retry={fetchNextPage} />
        ) : (
          <span>
            {countOf(rows.length, "event")}{" "}
            {list.isFetchingNextPage ? "loaded, loading more…" : hasNextPage ? "loaded, scroll for more" : "listed"}
          </span>
        )}
        <span className="keys" aria-hidden="true">
          <kbd>j</kbd>
          <kbd>k</kbd> move <kbd>Enter</kbd> open <kbd>/</kbd> search
        </span>
      </footer>
    </>
  );
}

const columns = ["Type", "Name", "User", "Service", "Resource", "Project", "Outcome"];

function Head({ oldestFirst, utc, attributes }: { oldestFirst: boolean; utc: boolean; attributes: string[] }) {
  return (
    <div className="row head" role="row" aria-rowindex={1} style={{ height: headHeight }}>
      <div className="cell-time" role="columnheader" aria-sort={oldestFirst ? "ascending" : "descending"}>
        <button type="button" title="Reverse the order" onClick={() => changeView({ oldestFirst: !oldestFirst })}>
          {utc ? "Time (UTC)" : "Time"}
          <Icon name={oldestFirst ? "up" : "down"} />
        </button>
      </div>
      {columns.map((title) => (
        <div key={title} className={`cell-${title.toLowerCase()}`} role="columnheader">
          {title}
        </div>
      ))}
      {attributes.map((key) => (
        <div key={key} className="cell-attribute" role="columnheader" title={brief(key)}>
          <span className="cut-start">
            <bdi dir="ltr">{brief(key)}</bdi>
          </span>
          <IconButton icon="close" label={`Remove the column ${brief(key)}`} onClick={() => toggleColumn(key)} />
        </div>
      ))}
    </div>
  );
}
