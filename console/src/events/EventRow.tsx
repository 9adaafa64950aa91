import { memo } from "react";
import type { ListedFragment } from "../api/generated.ts";
import { valueText } from "../api/json.ts";
import { Icon } from "../ui/Icon.tsx";
import { Identifier } from "../ui/Identifier.tsx";
import { brief, titleCase } from "../ui/text.ts";
import { formatTime, type Zone } from "../view/time.ts";
import { changeView } from "../view/view.ts";
import { Swatch } from "./Legend.tsx";
import { Actor, eventName, OutcomeMark, resourceName, userName } from "./parts.tsx";

export const rowId = (index: number) => `row-${index}`;

interface Props {
  event: ListedFragment;
  index: number;
  height: number;
  zone: Zone;
  /** The attributes that have a column. */
  attributes: string[];
  color: number | undefined;
  /** Whether its panel is open. */
  open: boolean;
  /** Whether the keyboard's cursor is on it. */
  current: boolean;
  fresh: boolean;
  onOpen: (id: string) => void;
}

export const EventRow = memo(function EventRow({
  event,
  index,
  height,
  zone,
  attributes,
  color,
  open,
  current,
  fresh,
  onOpen,
}: Props) {
  const [date, clock] = formatTime(event.time, zone).split(" ");
  const [user, resource] = [userName(event), resourceName(event)];
  function onClick() {
    // A drag that selects text is no wish to open the event.
    if (getSelection()?.isCollapsed === false) return;
    onOpen(event.id);
    changeView({ event: event.id });
  }
  return (
    <div
      id={rowId(index)}
      className="row"
      role="row"
      aria-rowindex={index + 2}
      aria-selected={open}
      data-current={current || undefined}
      data-effect={event.effect ?? undefined}
      data-fresh={fresh || undefined}
      style={{ height, transform: `translateY(${index * height}px)` }}
      onClick={onClick}
    >
      <div
        className="cell-time"
        role="gridcell"
        title={event.timeEstimated ? "The event stated no usable time: this is when it was read" : undefined}
      >
        <span className="muted">{date}</span> {clock}
        {event.timeEstimated && " ≈"}
      </div>
      <div className="cell-type muted" role="gridcell">
        {titleCase(event.type)}
      </div>
      <Cell name="name" text={eventName(event)} />
      <div className="cell-user" role="gridcell">
        {!user && event.reservedFields.includes("user.login") ? <Hidden /> : <Actor event={event} />}
      </div>
      <div className="cell-service" role="gridcell">
        {event.service && (
          <>
            <Swatch color={color} />
            {brief(event.service)}
          </>
        )}
      </div>
      <div className="cell-resource" role="gridcell" title={brief(resource ?? "")}>
        <span className="named">
          <Identifier text={resource ?? ""} keepEnd />
          <span className="kind muted cut"> {brief(event.resource?.type ?? "")}</span>
        </span>
      </div>
      <Cell name="project" text={event.project?.name ?? event.project?.id} />
      <div className="cell-outcome" role="gridcell">
        <OutcomeMark outcome={event.outcome} />
      </div>
      {attributes.map((key) => (
        <AttributeCell key={key} event={event} path={key} />
      ))}
    </div>
  );
});

function Cell({ name, text }: { name: string; text: string | null | undefined }) {
  const shown = brief(text ?? "");
  return (
    <div className={`cell-${name}`} role="gridcell" title={shown}>
      {shown}
    </div>
  );
}

const Hidden = () => (
  <span className="reserved">
    <Icon name="lock" />
    Hidden
  </span>
);

function AttributeCell({ event, path }: { event: ListedFragment; path: string }) {
  const found = event.resource?.columns?.find(({ key }) => key === path);
  const text = found ? valueText(found.value) : "";
  const asReserved = `attributes.${path}.`.toLowerCase();
  const reserved = event.reservedFields.some((name) => asReserved.startsWith(`${name.toLowerCase()}.`));
  return (
    <div className="cell-attribute" role="gridcell" title={brief(text)} data-key={brief(path.split(".").at(-1) ?? "")}>
      {reserved ? <Hidden /> : <Identifier text={text} />}
    </div>
  );
}
