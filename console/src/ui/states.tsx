// What stands in the place of content that is loading, missing or out of reach.
import type { ReactNode } from "react";
import { ApiError } from "../api/client.ts";
import { Icon, type IconName } from "./Icon.tsx";
import { sentence, visible } from "./text.ts";

interface NoticeProps {
  icon: IconName;
  title: string;
  alert?: boolean;
  children: ReactNode;
}

export function Notice({ icon, title, alert, children }: NoticeProps) {
  return (
    <div className="notice" role={alert ? "alert" : "status"}>
      <span className="notice-icon">
        <Icon name={icon} />
      </span>
      <h2>{title}</h2>
      {children}
    </div>
  );
}

const advice: Record<string, [title: string, remedy: string]> = {
  UNREACHABLE: ["The gateway cannot be reached", "Check your connection, and that the server is running."],
  UNAVAILABLE: ["The trail cannot be read just now", "If this lasts, ask an admin to run trail status."],
  RATE_LIMITED: ["Too many requests", "Wait a moment."],
  LIMIT_EXCEEDED: ["This asks for too much", "Choose a shorter time range or a simpler search."],
  FORBIDDEN: [
    "Your role does not allow this",
    "Leave the reserved field out of the search, or ask an admin for the role.",
  ],
  BAD_USER_INPUT: ["The gateway cannot use this request", "Check the search and the link that led here."],
};

export function Failure({ error, retry, children }: { error: Error; retry: () => unknown; children?: ReactNode }) {
  const code = error instanceof ApiError ? error.code : "";
  const [title, remedy] = advice[code] ?? ["Something went wrong", "If it happens again, look at the server's log."];
  return (
    <Notice icon={code === "FORBIDDEN" ? "lock" : "warning"} title={title} alert>
      <p>
        {sentence(visible(error.message))} {remedy}
      </p>
      <button type="button" className="button" onClick={() => void retry()}>
        Try again
      </button>
      {children}
    </Notice>
  );
}

/** Failure, for one part of a page whose rest stands. A mistake in the search is shown once, by the list. */
export function PartFailure({ what, error, retry }: { what: string; error: Error; retry: () => unknown }) {
  if (error instanceof ApiError && error.position !== undefined) return null;
  return (
    <p className="part-failure" role="alert">
      {what} could not be loaded. {sentence(visible(error.message))}{" "}
      <button type="button" className="link" onClick={() => void retry()}>
        Try again
      </button>
    </p>
  );
}

export function Loading({ what, lines = 6 }: { what: string; lines?: number }) {
  return (
    <div className="loading" role="status">
      <span className="unseen">Loading {what}</span>
      {Array.from({ length: lines }, (_, line) => (
        <i key={line} />
      ))}
    </div>
  );
}

export function Reserved() {
  return (
    <span className="reserved">
      <Icon name="lock" />
      Hidden from your role
    </span>
  );
}

interface MoreProps {
  label: string;
  list: { hasNextPage: boolean; isFetching: boolean; fetchNextPage: () => unknown };
}

export function MoreButton({ label, list }: MoreProps) {
  if (!list.hasNextPage) return null;
  return (
    <button
      type="button"
      className="button"
      aria-busy={list.isFetching}
      onClick={() => list.isFetching || list.fetchNextPage()}
    >
      {list.isFetching ? "Loading…" : label}
    </button>
  );
}
