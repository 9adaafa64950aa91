// How an event's fields read, wherever it is listed.
import type { RowFragment } from "../api/generated.ts";
import { Icon } from "../ui/Icon.tsx";
import { titleCase } from "../ui/text.ts";

export const eventName = (event: RowFragment) => event.name ?? "Unnamed event";
export const userName = ({ user }: RowFragment) => user?.login ?? user?.id;
export const resourceName = ({ resource }: RowFragment) => resource?.name ?? resource?.id;

export function OutcomeMark({ outcome }: { outcome: RowFragment["outcome"] }) {
  if (!outcome) return null;
  return (
    <span className={`outcome ${outcome.toLowerCase()}`}>
      <Icon name={outcome === "SUCCESS" ? "check" : "close"} />
      {titleCase(outcome)}
    </span>
  );
}
