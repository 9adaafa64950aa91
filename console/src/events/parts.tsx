// How an event's fields read, wherever it is listed.
import type { RowFragment } from "../api/generated.ts";
import { Icon } from "../ui/Icon.tsx";
import { Identifier } from "../ui/Identifier.tsx";
import { brief, titleCase } from "../ui/text.ts";

export const eventName = (event: RowFragment) => event.title ?? event.name ?? "Unnamed event";
export const userName = ({ user }: RowFragment) => user?.login ?? user?.id ?? user?.alias;
export const resourceName = ({ resource }: RowFragment) => resource?.name ?? resource?.id;

/** The user, with the alias where the name does not end in it already. */
export function Actor({ event }: { event: RowFragment }) {
  const name = userName(event) ?? "";
  const alias = event.user?.alias;
  const adds = alias && name !== alias && !name.endsWith(`/${alias}`) && !name.endsWith(`:${alias}`);
  return (
    <span className="named" title={brief(adds ? `${name} (${alias})` : name)}>
      <Identifier text={name} />
      {adds && <span className="alias cut"> ({brief(alias)})</span>}
    </span>
  );
}

export function OutcomeMark({ outcome }: { outcome: RowFragment["outcome"] }) {
  if (!outcome) return null;
  return (
    <span className={`outcome ${outcome.toLowerCase()}`}>
      <Icon name={outcome === "SUCCESS" ? "check" : "close"} />
      {titleCase(outcome)}
    </span>
  );
}
