import { useQueryClient } from "@tanstack/react-query";
import { useEffect, useEffectEvent, useState } from "react";
import { unwrap, type Reply } from "../api/client.ts";
import {
  ArrivalsDocument,
  type ArrivalsSubscription,
  type ArrivalsSubscriptionVariables,
  type ListedFragment,
} from "../api/generated.ts";
import { subscribe } from "../api/stream.ts";
import { ownSource, useSearch } from "../search/search.ts";
import { currentView, refreshView, useView } from "../view/view.ts";

const drawEvery = 250;
const countEvery = 5000;
const pollEvery = 5000;
/** Past this many arrivals the search is run anew, which bounds the memory of a tail that is left on. */
const mostArrivals = 10_000;
const longestWait = 15_000;

interface Follower {
  onConnect: () => void;
  onEvent: (event: ArrivalsSubscription["events"]) => void;
  onPause: () => void;
  onBreak: (cause: string) => void;
}

/** Subscribes, and does so again after each break, until the function that it gives is called. */
function follow(
  variables: ArrivalsSubscriptionVariables,
  { onConnect, onEvent, onPause, onBreak }: Follower,
): () => void {
  let stop: () => void;
  let wait = 0;
  function connect() {
    const started = Date.now();
    let open = true;
    const close = () => {
      open = false;
      unsubscribe();
    };
    function broke(error?: unknown) {
      if (!open) return;
      close();
      onBreak(error instanceof Error ? error.message : "The gateway closed the connection.");
      wait = Date.now() - started > longestWait ? 500 : Math.min(2 * wait + 500, longestWait);
      const timer = setTimeout(connect, wait);
      stop = () => clearTimeout(timer);
    }
    function next(reply: unknown) {
      try {
        if (open) onEvent(unwrap(reply as Reply<ArrivalsSubscription>).events);
      } catch (error) {
        broke(error);
      }
    }
    const request = { query: ArrivalsDocument.toString(), variables };
    const unsubscribe = subscribe(request, { onConnect, onReply: next, onPause, onEnd: broke });
    stop = close;
  }
  connect();
  return () => stop();
}

export interface Live {
  /** What has come since the search was run, the latest arrival first. */
  arrived: ListedFragment[];
  connected: boolean;
  /** Set while other tabs hold the connections. The search is then run again and again. */
  polling?: boolean;
  /** Why the tail is broken, while it is. */
  trouble?: string;
}

const none: ListedFragment[] = [];

export function useLive(): Live {
  const { live, columns } = useView();
  const { conditions, span, asOf } = useSearch();
  const client = useQueryClient();
  const [arrivals, setArrivals] = useState({ asOf, events: none });
  const [link, setLink] = useState<Omit<Live, "arrived">>({ connected: false });
  const arrived = arrivals.asOf === asOf ? arrivals.events : none;

  const add = useEffectEvent((batch: ListedFragment[]) => {
    // A new search also moves the start of a range such as "the last hour" on.
    if (arrived.length >= mostArrivals || Date.now() - asOf > (asOf - span.from) / 4) refreshView();
    const fresh = batch.filter(({ time }) => Date.parse(time) >= span.from).toReversed();
    const now = currentView().asOf;
    setArrivals((before) => ({ asOf: now, events: [...fresh, ...(before.asOf === now ? before.events : none)] }));
  });

  const subject = JSON.stringify({ filter: conditions, columns, hasColumns: columns.length > 0 });
  useEffect(() => {
    if (!live) return;
    const waiting: ListedFragment[] = [];
    let counted = true;
    const stop = follow(JSON.parse(subject) as ArrivalsSubscriptionVariables, {
      onConnect() {
        setLink({ connected: true });
        // A new search finds what came while nothing listened.
        refreshView();
      },
      onEvent(event) {
        waiting.push(event);
        // Counting is a read, which is recorded as an event: that one must not set off the next count.
        if (event.source !== ownSource) counted = false;
      },
      onPause: () => setLink({ connected: false, polling: true }),
      onBreak: (trouble) => setLink({ connected: false, trouble }),
    });
    const drawing = setInterval(() => waiting.length > 0 && add(waiting.splice(0)), drawEvery);
    const counting = setInterval(() => {
      if (counted || document.hidden) return;
      counted = true;
      void client.refetchQueries({ queryKey: ["overview"], type: "active" }, { cancelRefetch: false });
    }, countEvery);
    return () => {
      stop();
      clearInterval(drawing);
      clearInterval(counting);
      setLink({ connected: false });
      if (!counted)
        void client.invalidateQueries({ queryKey: ["overview", currentView().asOf] }, { cancelRefetch: false });
    };
  }, [live, subject, client]);

  useEffect(() => {
    if (!link.polling) return;
    // A slow search is left to finish, or none ever would.
    const timer = setInterval(() => !document.hidden && client.isFetching() === 0 && refreshView(), pollEvery);
    return () => clearInterval(timer);
  }, [link.polling, client]);

  return { arrived, ...link };
}
